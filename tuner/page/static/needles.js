// A dial for each trim, resonator or coupling. Straight up is on target, and to the right is too high.

import { byId, setText } from "./text.js";

const SWING = 65, RADIUS = 88; // degrees at full deflection, and in the dial's own units

function place(deflection, radius) {
  const angle = (deflection * SWING * Math.PI) / 180;
  return `${radius * Math.sin(angle)} ${-radius * Math.cos(angle)}`;
}

const arc = (end) => `M${place(-end, RADIUS)}A${RADIUS} ${RADIUS} 0 0 1 ${place(end, RADIUS)}`;

function dial({ name, green }, turn) {
  const card = byId("needle").content.firstElementChild.cloneNode(true), part = (selector) => card.querySelector(selector);
  const ticks = [-0.75, -0.5, 0, 0.5, 0.75].map((at) => `M${place(at, RADIUS - 10)}L${place(at, RADIUS + 10)}`);
  part("h2").textContent = part("svg").ariaLabel = card.dataset.name = name;
  for (const [selector, path] of [[".scale", arc(1)], [".zone", arc(green)], [".ticks", ticks.join("")]]) part(selector).setAttribute("d", path);
  for (const button of card.querySelectorAll("button")) button.onclick = () => turn(name, button.dataset.way === "up");
  return card;
}

// The dials stay where they are from sweep to sweep, so that only the needles move.
export function showNeedles(grid, needles, turn) {
  const names = JSON.stringify(needles.map(({ name }) => name));
  if (names !== grid.names) grid.replaceChildren(...needles.map((needle) => dial(needle, turn)));
  grid.names = names;
  const rows = Math.ceil(needles.length / (grid.matches(".small") ? 12 : needles.length > 14 ? 10 : 8));
  grid.style.setProperty("--columns", Math.ceil(needles.length / rows) || 1);
  needles.forEach(({ kind, deflection, words, hint, values, rank, ways }, number) => {
    const card = grid.children[number], part = (selector) => card.querySelector(selector);
    card.classList.toggle("settled", !words);
    card.classList.toggle("next", rank === 1);
    part("g").style.rotate = `${deflection * SWING}deg`;
    part("svg").ariaValueNow = deflection;
    part(".rank").hidden = !rank;
    setText(part(".rank"), `${rank ?? ""}`);
    setText(part("strong span"), words || (kind === "trim" ? "leave it" : "on target"));
    setText(part("small"), hint);
    setText(part("p span"), values);
    for (const button of card.querySelectorAll("button")) {
      Object.assign(button, { hidden: !ways.length, disabled: !ways.includes(button.dataset.way) });
    }
  });
}
