// A level against frequency, over the mask.

import { Chart, clamp, colour, frequencyText, signed } from "./chart.js";
import { floatsOf } from "./connection.js";
import { element } from "./text.js";

const LEFT = 46, RIGHT = 10, TOP = 6, BOTTOM = 33;
const LEAST_DRAG = 8, MOST_LABELS = 4;
const DASHES = { cold: [3, 2], hot: [3, 2] };

// Round numbers from `low` to `high`, at most about `most` of them, each with its text.
function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 2), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const decimals = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 12), first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count > 0 ? count : 0 }, (_, i) => (first + i) * step).map((at) => [at, signed(at.toFixed(decimals))]);
}

export class Plot extends Chart {
  // `zoom` asks the server for another span, or with null for the usual one.
  constructor(zoom) {
    super();
    this.zoom = zoom;
    this.reset = element("button", "", "Zoom out");
    this.reset.hidden = true;
    this.legend.replaceWith(this.reset);
    this.canvas.after(this.legend);
    this.reset.onclick = this.canvas.ondblclick = () => this.zoomTo(null, null);
    this.canvas.onpointerdown = (event) => {
      if (event.pointerType === "touch" || event.button) return;
      this.corner = { x: event.offsetX, y: event.offsetY };
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointerup = () => this.finishDrag();
  }

  // While `isSteady`, the scale stays as it is, so that only the curve moves. `behind` is the saved design's plot.
  unpack(data, isSteady, behind) {
    const saved = behind ? [{ ...behind.lines.at(-1), name: "saved", style: "saved" }] : [];
    const lines = [...saved, ...data.lines].map((line) => ({ ...line, x: floatsOf(line.x), y: floatsOf(line.y) }));
    const { range, label, levelUnit } = (isSteady && this.data) || data;
    this.data = { ...data, lines, range, label, levelUnit };
    this.describe(data.title, lines.filter((line) => line.name !== "now").map((line) => [line.name, line.style]));
  }

  get range() { return this.ownRange ?? this.data.range; }
  get right() { return this.width - RIGHT; }
  get bottom() { return this.height - BOTTOM; }
  xOfShare(share) { return LEFT + share * (this.right - LEFT); }
  xOf(hertz) { return this.xOfShare((hertz - this.data.span[0]) / (this.data.span[1] - this.data.span[0])); }
  yOf(level) { return clamp(TOP + ((this.range[1] - level) / (this.range[1] - this.range[0])) * (this.bottom - TOP), -1e4, 1e4); }
  shareAt(x) { return clamp((x - LEFT) / (this.right - LEFT), 0, 1); }
  hertzAt(share) { return this.data.span[0] + share * (this.data.span[1] - this.data.span[0]); }
  levelAt(y) { return this.range[1] - clamp((y - TOP) / (this.bottom - TOP), 0, 1) * (this.range[1] - this.range[0]); }

  // A flat drag keeps the levels, and an upright one the frequencies.
  get dragged() {
    const { corner, pointer } = this;
    if (!corner || !pointer) return null;
    const ends = (key) => Math.abs(corner[key] - pointer[key]) > (key === "x" ? 1 : 2) * LEAST_DRAG && [corner[key], pointer[key]].sort((a, b) => a - b);
    return ends("x") || ends("y") ? { x: ends("x"), y: ends("y") } : null;
  }

  finishDrag() {
    const box = this.dragged;
    this.corner = null;
    if (!box) return;
    const span = box.x ? box.x.map((x) => this.hertzAt(this.shareAt(x))) : this.data.span;
    const range = box.y && box.y.map((y) => this.levelAt(y)).reverse();
    this.zoomTo(span, range && range[1] - range[0] > 1e-4 ? range : this.ownRange);
  }

  zoomTo(span, range) {
    this.ownRange = range;
    this.reset.hidden = !span;
    this.zoom(span);
    this.draw();
  }

  get scene() { return [this.data.span, this.range, this.data.label, this.data.zones]; }

  clip(pen) {
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, TOP, Math.round(this.right - LEFT), Math.round(this.bottom - TOP));
    pen.clip();
  }

  paintBackdrop(pen) {
    this.paintAxes(pen);
    this.clip(pen);
    for (const zone of this.data.zones) this.paintZone(pen, zone);
    pen.restore();
  }

  paint(pen) {
    this.clip(pen);
    for (const { style, x, y } of this.data.lines) {
      this.curve(style, style === "now" ? 2 : 1, x.length, (i) => [this.xOfShare(x[i]), this.yOf(y[i])], DASHES[style]);
    }
    const reading = this.paintPointer(pen);
    pen.restore();
    this.paintMarks(pen);
    return reading;
  }

  paintAxes(pen) {
    const [scale, unit] = this.data.frequencyUnit, [low, high] = this.data.span.map((hertz) => hertz / scale);
    const letters = Math.max(...ticks(low, high, 8).map(([, text]) => text.length));
    const across = ticks(low, high, (this.right - LEFT) / (20 + 7 * letters)), [levelScale] = this.data.levelUnit;
    const up = ticks(...this.range.map((level) => level / levelScale), (this.bottom - TOP) / 28).map(([at, text]) => [at * levelScale, text]);
    const crisp = (at) => Math.round(at) + 0.5;
    this.stroke("grid", 1, () => {
      for (const [at] of across) pen.moveTo(crisp(this.xOf(at * scale)), TOP), pen.lineTo(crisp(this.xOf(at * scale)), this.bottom);
      for (const [at] of up) pen.moveTo(LEFT, crisp(this.yOf(at))), pen.lineTo(this.right, crisp(this.yOf(at)));
    });
    this.stroke("line", 1, () => pen.rect(LEFT - 0.5, TOP - 0.5, Math.round(this.right - LEFT) + 1, Math.round(this.bottom - TOP) + 1));
    for (const [at, text] of across) {
      const x = this.xOf(at * scale);
      if (x + 3.3 * text.length < this.width) this.write(text, x, this.bottom + 11, "center");
    }
    for (const [at, text] of up) this.write(text, LEFT - 5, this.yOf(at), "right");
    this.write(unit, this.right, this.bottom + 25, "right");
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.write(this.height < 200 ? this.data.label.replace("worse of ", "") : this.data.label, -(TOP + this.bottom) / 2, 7, "center");
    pen.restore();
  }

  paintZone(pen, [from, to, level, isCeiling]) {
    const [start, stop] = [from, to].map((hertz) => clamp(this.xOf(hertz), -10, this.width + 10));
    const width = Math.max(stop - start, 4), x = (start + stop - width) / 2, y = this.yOf(level);
    Object.assign(pen, { fillStyle: colour("bad"), globalAlpha: width > 4 ? 0.11 : 0.3 });
    pen.fillRect(x, y, width, isCeiling ? -2e4 : 2e4);
    pen.globalAlpha = 0.7;
    pen.fillRect(x, y - 0.6, width, 1.2);
    pen.globalAlpha = 1;
  }

  // A point that matters and lies beyond the scale is marked at its edge. The worst and the failing ones get their labels first.
  paintMarks(pen) {
    const rank = (mark) => 2 * mark.isWorst + (mark.tone === "bad");
    const marks = this.data.marks
      .filter((mark) => rank(mark) || this.yOf(mark.level) <= this.bottom)
      .map((mark) => ({ ...mark, x: this.xOf(mark.hertz), y: clamp(this.yOf(mark.level), TOP, this.bottom) }))
      .filter(({ x }) => x > LEFT - 1 && x < this.right + 1)
      .sort((a, b) => rank(b) - rank(a));
    const taken = marks.map(({ x, y }) => ({ x, y, width: 10 }));
    for (const mark of marks.slice(0, MOST_LABELS)) {
      const text = signed(mark.text), width = this.widthOf(text) + 10, outward = mark.x > (LEFT + this.right) / 2 ? 1 : -1;
      const places = [[outward, -1], [outward, 1], [-outward, -1], [-outward, 1]]
        .map(([side, up]) => ({ x: mark.x + side * (width / 2 + 7), y: mark.y + up * 15, width }));
      const isInside = ({ x, y }) => x - width / 2 > LEFT && x + width / 2 < this.right && y - 8 > TOP && y + 8 < this.bottom;
      const isFree = ({ x, y }) => taken.every((other) => Math.abs(other.x - x) > (other.width + width) / 2 || Math.abs(other.y - y) > 14.5);
      const place = places.find((own) => isInside(own) && isFree(own));
      if (!place) continue;
      taken.push(place);
      Object.assign(pen, { fillStyle: colour(mark.isWorst ? mark.tone : "card"), globalAlpha: mark.isWorst ? 1 : 0.85 });
      pen.beginPath();
      pen.roundRect(place.x - width / 2, place.y - 8, width, 16, 4);
      pen.fill();
      pen.globalAlpha = 1;
      this.write(text, place.x, place.y + 0.5, "center", mark.isWorst ? "card" : mark.tone, 600);
    }
    for (const mark of marks.reverse()) this.mark(mark.x, mark.y, mark);
  }

  paintPointer(pen) {
    const box = this.dragged;
    if (box) {
      const [[left, right], [top, bottom]] = [box.x || [0, this.width], box.y || [0, this.height]];
      Object.assign(pen, { fillStyle: colour("accent"), globalAlpha: 0.15 });
      pen.fillRect(left, top, right - left, bottom - top);
    }
    if (box || !this.pointer) return null;
    const share = this.shareAt(this.pointer.x), at = this.xOfShare(share), { lines, span, levelUnit: [scale, unit] } = this.data;
    this.stroke("saved", 1, () => (pen.moveTo(at, TOP), pen.lineTo(at, this.bottom)));
    const readings = lines.flatMap(({ name, style, x, y }) => {
      const i = x.findIndex((own, index) => index && own >= share);
      const level = y[i - 1] + ((y[i] - y[i - 1]) * (share - x[i - 1])) / (x[i] - x[i - 1]);
      if (!Number.isFinite(level) || share < x[0]) return [];
      this.dot(at, this.yOf(level), style, 2.5);
      return `${signed((level / scale).toFixed(3))} ${unit}${lines.length > 1 ? `  ${name}` : ""}`;
    });
    return [frequencyText(this.hertzAt(share), span), ...readings.reverse()].join("\n");
  }
}
