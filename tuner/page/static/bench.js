// The bench's screen.

import { chartGrid } from "./charts.js";
import { connect } from "./connection.js";
import { showNeedles } from "./needles.js";
import { byId, setText, showNotes, showTitle } from "./text.js";

const CROWD = 14; // needles

const send = (request) => link(request), showPlots = chartGrid(byId("plots"), send);
const turn = (name, up) => send({ do: "turn", name, up });

// The margin from sweep to sweep, against a dotted line at zero.
function showTrend(svg, known) {
  const margins = known.filter((margin) => margin !== null), low = Math.min(0, ...margins), high = Math.max(0, ...margins);
  const yOf = (margin) => 38 - (36 * (margin - low)) / (high - low || 1);
  svg.style.visibility = margins.length > 1 ? "" : "hidden";
  if (margins.length < 2) return;
  svg.querySelector(".zero").setAttribute("d", `M0 ${yOf(0)}H100`);
  svg.querySelector(".margins").setAttribute("d", `M${margins.map((margin, i) => `${(100 * i) / (margins.length - 1)} ${yOf(margin)}`).join("L")}`);
  svg.querySelector("circle").setAttribute("transform", `translate(100 ${yOf(margins.at(-1))})`);
}

const link = connect({
  title: showTitle,
  status({ words, isSimulated, canFollow, isStale, hasOldNeedles }) {
    setText(byId("subtitle"), words);
    Object.assign(byId("follow"), { hidden: !isSimulated, disabled: !canFollow });
    document.body.classList.toggle("stale", isStale);
    document.body.classList.toggle("old", hasOldNeedles);
  },
  verdict({ word, text, tone, margins }) {
    const [strong, trend, sentence] = byId("verdict").children;
    byId("verdict").className = `card ${tone}`;
    strong.classList.toggle("long", word.length > 4);
    setText(strong, word);
    setText(sentence, text);
    showTrend(trend, margins);
  },
  advice({ name, words, hint = "", then }) {
    for (const [selector, text] of [["b", name], ["span", words], ["small", hint], ["p", then]]) setText(byId("advice").querySelector(selector), text);
  },
  needles(needles) {
    const groups = Object.groupBy(needles, ({ kind }) => ({ trim: "trims", resonator: "resonators" })[kind] ?? "couplings");
    for (const id of ["trims", "resonators", "couplings"]) showNeedles(byId(id), groups[id] ?? [], turn);
    document.body.classList.toggle("crowded", needles.length > CROWD);
  },
  notes: showNotes,
  plots: (plots) => showPlots(plots),
});

byId("follow").onclick = () => send({ do: "follow" });
byId("next").onclick = () => {
  send({ do: "unit", name: byId("unit").value });
  byId("unit").value = "";
};
byId("unit").onkeydown = ({ key }) => key === "Enter" && byId("next").click(); // as a bar-code reader types
byId("whole").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
