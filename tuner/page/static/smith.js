// Each port's reflection. It is bold in the port's passbands, where it must stay inside the red circle.

import { Chart, frequencyText, signed } from "./chart.js";
import { floatsOf } from "./connection.js";

const STYLES = ["accent", "second", "good", "hot", "cold", "warning", "text", "saved"];
const GRID = [0.2, 0.5, 1, 2, 5];
const TURN = 2 * Math.PI;

export class SmithChart extends Chart {
  unpack(data) {
    const [low, high] = data.span;
    const ports = data.ports.map((port, number) => {
      const hertz = Array.from(floatsOf(port.x), (share) => low + share * (high - low)), slack = 1e-6 * (high - low);
      const isInBand = hertz.map((at) => port.bands.some(([from, to]) => at >= from - slack && at <= to + slack));
      return { ...port, hertz, isInBand, re: floatsOf(port.re), im: floatsOf(port.im), style: STYLES[number] };
    });
    this.data = { ...data, ports };
    this.describe(data.title, ports.map((port) => [ports.length > 3 ? port.name.split(" ")[0] : port.name, port.style]));
  }

  get radius() { return Math.max(Math.min(this.width, this.height) / 2 - 9, 1); }
  placeOf(re, im) { return [this.width / 2 + re * this.radius, this.height / 2 - im * this.radius]; }

  circle(style, re, im, radius, dashes) {
    this.stroke(style, 1, (pen) => pen.arc(...this.placeOf(re, im), radius * this.radius, 0, TURN), dashes);
  }

  get scene() { return this.data.circles; }

  paintBackdrop(pen) {
    this.paintGrid(pen);
    for (const radius of this.data.circles) this.circle("bad", 0, 0, radius, [4, 3]);
  }

  paint(pen) {
    for (const { re, im, style, isInBand } of this.data.ports.toReversed()) {
      pen.globalAlpha = 0.4;
      this.curve(style, 1, re.length, (i) => this.placeOf(re[i], im[i]));
      pen.globalAlpha = 1;
      this.curve(style, 2, re.length, (i) => (isInBand[i] ? this.placeOf(re[i], im[i]) : [NaN, NaN]));
    }
    for (const mark of this.data.marks) this.mark(...this.placeOf(mark.re, mark.im), mark);
    return this.pointer && this.readNearest();
  }

  paintGrid(pen) {
    this.circle("saved", 0, 0, 1);
    pen.save();
    pen.clip();
    this.stroke("line", 1, () => (pen.moveTo(...this.placeOf(-1, 0)), pen.lineTo(...this.placeOf(1, 0))));
    for (const value of GRID) {
      this.circle("line", value / (1 + value), 0, 1 / (1 + value));
      for (const sign of [1, -1]) this.circle("line", 1, sign / value, 1 / value);
    }
    pen.restore();
    for (const value of GRID) {
      const [x, y] = this.placeOf((value - 1) / (value + 1), 0);
      this.write(`${value}`, x - 2, y + 7, "right", "saved");
    }
  }

  readNearest() {
    let nearest = { distance: 30 };
    for (const port of this.data.ports) {
      port.re.forEach((re, i) => {
        const [x, y] = this.placeOf(re, port.im[i]), distance = Math.hypot(x - this.pointer.x, y - this.pointer.y);
        if (distance < nearest.distance) nearest = { distance, port, i, x, y };
      });
    }
    const { port, i, x, y } = nearest;
    if (!port) return null;
    this.dot(x, y, port.style);
    const [re, im] = [port.re[i], port.im[i]], scale = port.ohms / ((1 - re) ** 2 + im ** 2);
    const [r, reactance] = [scale * (1 - re ** 2 - im ** 2), scale * 2 * im];
    const impedance = `${r.toFixed(1)} ${reactance < 0 ? "−" : "+"} j${Math.abs(reactance).toFixed(1)} Ω`;
    const level = signed((20 * Math.log10(Math.hypot(re, im))).toFixed(2));
    return `${frequencyText(port.hertz[i], this.data.span)}\n${impedance}\n${level} dB  ${port.name}`;
  }
}
