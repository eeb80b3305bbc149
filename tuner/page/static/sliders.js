// A row for each parameter. The server knows what each position means; a row only shows it.

import { byId, element, setText } from "./text.js";

const MANY = 12;
const GROUP_ORDER = ["Tuned", "Fixed"];

export class Sliders {
  constructor(send) {
    Object.assign(this, { send, rows: [], names: null, moving: null, gestures: 0, tab: Math.random().toString(36) });
    byId("find").oninput = () => this.filter();
  }

  describe(sliders) {
    const names = JSON.stringify(sliders.map(({ name, group }) => [name, group]));
    if (names !== this.names) this.build(sliders);
    this.names = names;
    sliders.forEach(({ steps, ends, kind, held }, number) => {
      const row = this.rows[number];
      Object.assign(row, { steps, shown: null });
      row.range.max = steps;
      row.hold.ariaPressed = held;
      for (const [place, text] of [[row.kind, kind], [row.low, ends[0]], [row.high, ends[1]]]) setText(place, text);
    });
  }

  build(sliders) {
    this.rows = sliders.map(({ name, group }) => this.row(name, group));
    const groups = Map.groupBy(this.rows, (row) => row.group);
    const sections = [...new Set([...GROUP_ORDER, ...groups.keys()])].filter((group) => groups.has(group)).map((group) =>
      element("section", "", groups.size > 1 ? element("h3", "", group) : "", ...groups.get(group).map((row) => row.box)));
    const none = "This design has no parameters. Name a value under [parameters] to give it a slider.";
    byId("sliders").replaceChildren(...(sections.length ? sections : [element("p", "", none)]));
    byId("find").hidden = sliders.length <= MANY;
    this.filter();
  }

  row(name, group) {
    const box = byId("slider").content.firstElementChild.cloneNode(true), part = (selector) => box.querySelector(selector);
    const [low, remark, high] = part(".ends").children;
    const row = { name, group, box, low, remark, high, range: part("[type=range]"), tick: part("i") };
    for (const own of ["kind", "change", "value", "hold"]) row[own] = part(`.${own}`);
    part("b").textContent = part("b").title = row.range.ariaLabel = name;
    row.value.ariaLabel = `Value of ${name}`;
    row.hold.ariaLabel = `Hold ${name}`;
    row.range.oninput = () => {
      this.moving = row;
      this.send({ do: "slide", name, position: row.range.valueAsNumber, gesture: `${this.tab} ${this.gestures}` });
    };
    row.range.onchange = row.range.onpointerup = () => this.release();
    row.value.oninput = () => (row.isTyping = true);
    row.value.onblur = row.value.onchange = () => {
      if (row.isTyping) this.send({ do: "enter", name, text: row.value.value });
      row.isTyping = false;
    };
    row.value.onkeydown = ({ key }) => {
      if (key === "Escape") Object.assign(row, { isTyping: false }).value.value = row.shown.text;
    };
    row.change.onclick = () => this.send({ do: "enter", name, text: null });
    row.hold.onclick = () => this.send({ do: "hold", name, on: row.hold.ariaPressed !== "true" });
    return row;
  }

  release() {
    this.gestures++;
    this.moving = null;
    this.released?.();
  }

  // An answer to an earlier move must not pull back a slider that has gone further. Once all are answered it may.
  show(values, isSettled) {
    values.forEach((value, number) => {
      const row = this.rows[number], { position, saved, text, change, remark } = value;
      if (row !== this.moving && (isSettled || position !== row.shown?.position && row.range !== document.activeElement)) {
        if (row.range.valueAsNumber !== position) row.range.value = position;
      }
      if (!row.isTyping && row.value.value !== text) row.value.value = row.range.ariaValueText = text;
      if (saved !== row.shown?.saved) {
        row.tick.hidden = saved === null;
        row.tick.style.setProperty("--saved-at", saved / (row.steps || 1));
      }
      row.value.classList.toggle("long", text.length > 13);
      setText(row.change, change);
      setText(row.remark, remark);
      row.shown = value;
    });
  }

  filter() {
    const wanted = byId("find").hidden ? "" : byId("find").value.trim().toLowerCase();
    for (const row of this.rows) row.box.hidden = !row.name.toLowerCase().includes(wanted);
    for (const section of byId("sliders").querySelectorAll("section")) section.hidden = !section.querySelector(".slider:not([hidden])");
  }
}
