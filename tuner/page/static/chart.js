// A card with a canvas, which is drawn only while it is in sight. A subclass has `unpack` for what the server sent,
// `paintBackdrop` for what stays the same as long as its `scene` does, and `paint` for the rest.
// That returns what the pointer is at.

import { element, setText } from "./text.js";

let palette = {};
const VARIABLES = { now: "accent" };

export function colour(name) {
  palette[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${VARIABLES[name] ?? name}`);
  return palette[name];
}

export function forgetColours() {
  palette = {};
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const signed = (text) => text.replace(/^-(?=0(\.0*)?$)/, "").replace("-", "−");

// With the digits that tell apart a thousandth of the span.
export function frequencyText(hertz, span) {
  const [scale, unit] = [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"]].find(([size]) => span[1] >= 10 * size) ?? [1, "Hz"];
  const decimals = clamp(Math.ceil(3 - Math.log10((span[1] - span[0]) / scale)), 0, 12);
  return `${(hertz / scale).toFixed(decimals)} ${unit}`;
}

export class Chart {
  constructor() {
    [this.title, this.legend, this.canvas] = [element("h2"), element("div", "legend"), element("canvas")];
    this.readout = element("div", "readout");
    this.readout.hidden = true;
    const enlarge = Object.assign(element("button", "enlarge"), { title: "Larger or smaller" });
    enlarge.onclick = () => {
      this.card.classList.toggle("large");
      this.card.scrollIntoView({ block: "nearest" });
    };
    this.caption = element("figcaption", "", this.title, this.legend, enlarge);
    this.card = element("figure", "card", this.caption, element("div", "drawing", this.canvas, this.readout));
    this.canvas.role = "img";
    this.backdrop = element("canvas");
    this.isInSight = true;
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      this.draw();
    }).observe(this.canvas);
    new IntersectionObserver((entries) => {
      this.isInSight = entries.at(-1).isIntersecting;
      this.draw();
    }, { rootMargin: "60px" }).observe(this.canvas);
    this.canvas.addEventListener("pointermove", (event) => this.point({ x: event.offsetX, y: event.offsetY }));
    this.canvas.addEventListener("pointerleave", () => this.point(null));
  }

  point(pointer) {
    this.pointer = pointer;
    this.draw();
  }

  // `keys` are the legend's names and colours.
  describe(title, keys) {
    setText(this.title, title);
    this.canvas.ariaLabel = title;
    if (JSON.stringify(keys) === this.keys) return;
    this.keys = JSON.stringify(keys);
    this.legend.replaceChildren(...keys.map(([name, style]) => {
      const key = element("span", "", name);
      key.style.setProperty("--colour", `var(--${VARIABLES[style] ?? style})`);
      return key;
    }));
  }

  takePen(canvas) {
    const [width, height] = [this.width, this.height].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    return this.pen;
  }

  show(...news) {
    this.news = news;
    this.draw();
  }

  draw() {
    if (this.news && this.isInSight) {
      this.unpack(...this.news);
      this.news = null;
    }
    if (!this.data || !this.width || !this.isInSight) return;
    const scene = JSON.stringify([this.width, this.height, devicePixelRatio, colour("card"), this.scene]);
    if (scene !== this.paintedScene) {
      this.takePen(this.backdrop).fillStyle = colour("card");
      this.pen.fillRect(0, 0, this.width + 1, this.height + 1);
      this.paintBackdrop(this.pen);
      this.paintedScene = scene;
    }
    const pen = this.takePen(this.canvas);
    pen.drawImage(this.backdrop, 0, 0, this.canvas.width / devicePixelRatio, this.canvas.height / devicePixelRatio);
    const reading = this.paint(pen);
    this.readout.hidden = !reading;
    if (!reading) return;
    setText(this.readout, reading);
    Object.assign(this.readout.style, this.pointer.x > this.width / 2 ? { left: "52px", right: "" } : { left: "", right: "14px" });
  }

  // `trace` adds to the path.
  stroke(style, width, trace, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour(style), lineWidth: width, lineJoin: "bevel" });
    pen.setLineDash(dashes);
    pen.beginPath();
    trace(pen);
    pen.stroke();
    pen.setLineDash([]);
  }

  // Through `count` points. One that is not finite leaves a gap, and one that would not show is left out.
  curve(style, width, count, place, dashes) {
    this.stroke(style, width, (pen) => {
      let lastX = NaN, lastY = NaN;
      for (let i = 0; i < count; i++) {
        const [x, y] = place(i);
        if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5 && i < count - 1) continue;
        if (Number.isFinite(x + y)) Number.isFinite(lastX + lastY) ? pen.lineTo(x, y) : pen.moveTo(x, y);
        [lastX, lastY] = [x, y];
      }
    }, dashes);
  }

  // Setting a font has the browser work out the whole page's styles, even if it is the same font.
  useFont(weight) {
    const font = `${weight === 400 ? "" : `${weight} `}11px system-ui, sans-serif`;
    if (this.pen.font !== font) this.pen.font = font;
  }

  write(text, x, y, align, style = "faint", weight = 400) {
    this.useFont(weight);
    Object.assign(this.pen, { textAlign: align, textBaseline: "middle" });
    this.pen.fillStyle = colour(style);
    this.pen.fillText(text, x, y);
  }

  widthOf(label) {
    this.useFont(600);
    return this.pen.measureText(label).width;
  }

  dot(x, y, style, radius = 3.5) {
    this.stroke("card", 3, (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI));
    this.pen.fillStyle = colour(style);
    this.pen.fill();
  }

  // A limit's worst point. The design's worst has a ring.
  mark(x, y, { tone, isWorst }) {
    this.dot(x, y, tone);
    if (isWorst) this.stroke(tone, 1.5, (pen) => pen.arc(x, y, 8, 0, 2 * Math.PI));
  }
}
