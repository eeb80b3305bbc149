// A card with a canvas, which is drawn only while it is in sight. A subclass paints it.

import { element, setText } from "./text.js";

let palette = {};
const VARIABLES = { now: "accent", measured: "accent", design: "saved", predicted: "good" };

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
    this.pen = this.canvas.getContext("2d");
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

  draw() {
    if (!this.data || !this.width || !this.isInSight) return;
    const { canvas, pen } = this, ratio = devicePixelRatio;
    const [width, height] = [Math.round(this.width * ratio), Math.round(this.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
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

  write(text, x, y, align, style = "faint", weight = 400) {
    Object.assign(this.pen, { font: `${weight} 11px system-ui, sans-serif`, textAlign: align, textBaseline: "middle" });
    this.pen.fillStyle = colour(style);
    this.pen.fillText(text, x, y);
  }

  widthOf(label) {
    this.pen.font = "600 11px system-ui, sans-serif";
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
