// Readings on hover, and zoom, for the plots that chart_svg.py has drawn. Places are shares of the whole plot,
// from its left and from its top.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const fixed = (value, decimals) => value.toFixed(clamp(decimals, 0, 12)).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
const percent = (share) => `${100 * share}%`;
const LEAST_DRAG = 8, CLOSEST = 2e-3, OFF_THE_SCALE = 149;

function shape(tag, attributes, words = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = words;
  return made;
}

function ticks(low, high, most, isWhole) {
  const rough = Math.max((high - low) / Math.max(most, 2), isWhole), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10, 20].find((factor) => factor * power >= rough), found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push([n * step, fixed(n * step, -Math.floor(Math.log10(step) + 1e-9))]);
  return found;
}

class ReportPlot {
  constructor(frame) {
    Object.assign(this, JSON.parse(frame.dataset.plot), { frame, view: { x: [0, 1], y: [0, 1] } });
    [this.curves, this.grid] = [frame.querySelector(".curves"), frame.querySelector(".grid")];
    this.size = [this.curves.viewBox.baseVal.width, this.curves.viewBox.baseVal.height];
    this.firstGrid = [...this.grid.children];
    this.overlay = frame.appendChild(shape("g", { class: "overlay" }));
    this.readout = Object.assign(document.createElement("div"), { className: "readout", hidden: true });
    this.reset = Object.assign(document.createElement("button"), { textContent: "Zoom out", hidden: true });
    frame.after(this.readout, this.reset);
    this.reset.onclick = frame.ondblclick = () => this.zoom({ x: [0, 1], y: [0, 1] });
    frame.onpointerdown = (event) => {
      if (event.button) return;
      this.corner = this.pointer(event);
      frame.setPointerCapture(event.pointerId);
      this.hover(event);
    };
    frame.onpointermove = (event) => this.hover(event);
    frame.onpointerup = (event) => {
      const box = this.dragged(this.pointer(event));
      this.corner = null;
      if (box) this.zoom({ x: box.x.map((at) => this.placeAt("x", at)), y: box.y.map((at) => this.placeAt("y", at)) });
    };
    frame.onpointercancel = () => ((this.corner = null), this.show([], ""));
    frame.onpointerleave = (event) => event.pointerType === "touch" || this.show([], "");
    for (const key of frame.closest("figure").querySelectorAll(".legend span")) {
      key.onclick = () => {
        const isOff = key.classList.toggle("off");
        for (const own of frame.querySelectorAll("[data-name]")) if (own.dataset.name === key.dataset.name) own.classList.toggle("off", isOff);
      };
    }
  }

  // In shares of the frame.
  pointer({ clientX, clientY }) {
    const { left, top, width, height } = this.frame.getBoundingClientRect();
    this.pixels = { x: width, y: height };
    return { x: clamp((clientX - left) / width, 0, 1), y: clamp((clientY - top) / height, 0, 1) };
  }

  placeAt(key, share) { return this.view[key][0] + share * (this.view[key][1] - this.view[key][0]); }
  shareOf(key, place) { return (place - this.view[key][0]) / (this.view[key][1] - this.view[key][0]); }
  valueAt(key, place) { return this[key].span[0] + (key === "x" ? place : 1 - place) * (this[key].span[1] - this[key].span[0]); }
  placeOf(key, value) {
    const share = (value - this[key].span[0]) / (this[key].span[1] - this[key].span[0]);
    return key === "x" ? share : 1 - share;
  }

  // With the digits that the grid of the curves holds.
  valueText(key, place) {
    const { span, unit } = this[key];
    return `${fixed(this.valueAt(key, place), Math.floor((key === "x" ? 5.5 : 4.7) - Math.log10(span[1] - span[0])))} ${unit}`.trim();
  }

  // A flat drag keeps the levels, and an upright one the frequencies. A Smith chart stays round.
  dragged(pointer) {
    const { corner } = this;
    if (!corner) return null;
    const moved = (key) => Math.abs(corner[key] - pointer[key]), isMoved = (key) => moved(key) * this.pixels[key] > (key === "x" ? 1 : 2) * LEAST_DRAG;
    if (!isMoved("x") && !isMoved("y")) return null;
    const ends = (key) => {
      const middle = (corner[key] + pointer[key]) / 2, half = (this.loci ? Math.max(moved("x"), moved("y")) : moved(key)) / 2;
      return this.loci || isMoved(key) ? [middle - half, middle + half] : [0, 1];
    };
    return { x: ends("x"), y: ends("y") };
  }

  zoom(view) {
    const widened = ([low, high]) => (high - low < CLOSEST ? [(low + high - CLOSEST) / 2, (low + high + CLOSEST) / 2] : [low, high]);
    const { x, y } = (this.view = { x: widened(view.x), y: widened(view.y) }), [width, height] = this.size;
    const isWhole = x[1] - x[0] === 1 && y[1] - y[0] === 1;
    this.curves.setAttribute("viewBox", [x[0] * width, y[0] * height, (x[1] - x[0]) * width, (y[1] - y[0]) * height].join(" "));
    for (const pin of this.frame.querySelectorAll(".pin")) {
      const [across, down] = pin.dataset.at.split(" ").map((place, i) => this.shareOf("xy"[i], +place));
      pin.setAttribute("x", percent(across));
      pin.setAttribute("y", percent(clamp(down, 0, 1)));
      pin.style.display = isWhole || Math.max(Math.abs(across - 0.5), Math.abs(down - 0.5)) < 0.501 ? "" : "none";
    }
    this.grid.replaceChildren(...(isWhole || this.loci ? this.firstGrid : [...this.gridLines()]));
    this.reset.hidden = isWhole;
    this.show([], "");
  }

  *gridLines() {
    const round = (key, most) => ticks(...this.view[key].map((place) => this.valueAt(key, place)).sort((a, b) => a - b), most, this[key].isWhole);
    const letters = Math.max(1, ...round("x", 8).map(([, words]) => words.length));
    for (const [value, words] of round("x", Math.min(this.pixels.x / (16 + 7 * letters), 10))) {
      const at = percent(this.shareOf("x", this.placeOf("x", value)));
      yield* [shape("line", { x1: at, x2: at, y2: "100%" }), shape("text", { class: "x", x: at, y: "100%", dy: 16 }, words)];
    }
    for (const [value, words] of round("y", 8)) {
      const at = percent(this.shareOf("y", this.placeOf("y", value)));
      yield* [shape("line", { y1: at, y2: at, x2: "100%" }), shape("text", { class: "y", x: -6, y: at, dy: 4 }, words)];
    }
  }

  // Each curve that is shown, with its stretches of points.
  get lines() {
    this.parsed ??= [...this.curves.querySelectorAll(".curve")].map((path, number) => {
      const stretches = path.getAttribute("d").split("M").slice(1).map((steps) => {
        const numbers = steps.match(/-?\d+/g).map(Number), points = [];
        for (let i = 0, x = 0, y = 0; i < numbers.length; i += 2) points.push({ x: (x += numbers[i]) / this.size[0], y: (y += numbers[i + 1]) / this.size[1] });
        return points;
      });
      return { path, name: path.dataset.name, stretches, ...this.loci?.[number] };
    });
    return this.parsed.filter(({ path }) => !path.classList.contains("off"));
  }

  pixelsTo(point, pointer) {
    return Math.hypot(...["x", "y"].map((key) => (this.shareOf(key, point[key]) - pointer[key]) * this.pixels[key]));
  }

  dot(point, path) {
    const [x, y] = ["x", "y"].map((key) => this.shareOf(key, point[key]));
    return y < 0 || y > 1 ? [] : [shape("circle", { cx: percent(x), cy: percent(y), r: 3, fill: path.getAttribute("stroke") })];
  }

  hover(event) {
    const pointer = this.pointer(event), box = this.dragged(pointer), tip = event.target.closest("[data-tip]")?.dataset.tip;
    this.readout.classList.toggle("left", pointer.x > 0.5);
    if (box) this.show([shape("rect", { x: percent(box.x[0]), y: percent(box.y[0]), width: percent(box.x[1] - box.x[0]), height: percent(box.y[1] - box.y[0]) })], "");
    else if (tip) this.show([], tip);
    else this.show(...(this.loci ? this.readImpedance(pointer) : this.readLevels(pointer)));
  }

  // At a point of a curve if one is close by, so that the tip of a narrow notch can be read.
  readLevels(pointer) {
    let x = this.placeAt("x", pointer.x), least = Infinity;
    for (const point of this.lines.flatMap((line) => line.stretches.flat())) {
      const isClose = Math.abs(this.shareOf("x", point.x) - pointer.x) * this.pixels.x < 2;
      if (isClose && this.pixelsTo(point, pointer) < least) [x, least] = [point.x, this.pixelsTo(point, pointer)];
    }
    const at = percent(this.shareOf("x", x)), shapes = [shape("line", { x1: at, x2: at, y2: "100%" })], readings = [];
    for (const { path, name, stretches } of this.lines) {
      const points = stretches.find((own) => own[0].x <= x && x <= own.at(-1).x);
      if (!points) continue;
      const i = points.findIndex((point, index) => index && point.x >= x), [a, b] = [points[i - 1], points[i]];
      const y = b.x > a.x ? a.y + ((b.y - a.y) * (x - a.x)) / (b.x - a.x) : b.y;
      shapes.push(...this.dot({ x, y }, path));
      readings.unshift(`${Math.max(Math.abs(a.y), Math.abs(b.y)) > OFF_THE_SCALE ? "off the scale" : this.valueText("y", y)}  ${name}`);
    }
    return readings.length ? [shapes, [this.valueText("x", x), ...readings].join("\n")] : [[], ""];
  }

  readImpedance(pointer) {
    let nearest = { pixels: 30 };
    for (const line of this.lines) {
      line.stretches.flat().slice(0, line.hertz.length).forEach((point, i) => {
        if (this.pixelsTo(point, pointer) < nearest.pixels) nearest = { pixels: this.pixelsTo(point, pointer), line, point, hertz: line.hertz[i] };
      });
    }
    const { line, point, hertz } = nearest;
    if (!line) return [[], ""];
    const [re, im] = [this.valueAt("x", point.x), this.valueAt("y", point.y)], ohms = line.ohms / ((1 - re) ** 2 + im ** 2);
    const [scale, unit] = [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"]].find(([size]) => hertz >= size) ?? [1, "Hz"];
    const impedance = `${fixed(ohms * (1 - re ** 2 - im ** 2), 1)} ${im < 0 ? "−" : "+"} j${fixed(Math.abs(2 * ohms * im), 1)} Ω`;
    const level = `${fixed(20 * Math.log10(Math.hypot(re, im)), 2)} dB  ${line.name}`;
    return [this.dot(point, line.path), `${+(hertz / scale).toPrecision(7)} ${unit}\n${impedance}\n${level}`];
  }

  show(shapes, words) {
    this.overlay.replaceChildren(...shapes);
    Object.assign(this.readout, { textContent: words, hidden: !words });
  }
}

for (const frame of document.querySelectorAll(".frame")) new ReportPlot(frame);
document.querySelector("footer").hidden = false;
