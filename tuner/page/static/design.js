// The screen with sliders.

import { chartGrid } from "./charts.js";
import { bytesOf, connect } from "./connection.js";
import { Sliders } from "./sliders.js";
import { byId, element, setText, showMessage, showNotes, showTable, showTitle } from "./text.js";

const send = (request) => link(request), press = (button) => send({ do: "press", button });
const sliders = new Sliders(send), showPlots = chartGrid(byId("plots"), send);

function showTile(tile, { figure = "", words, tone = "", stale }) {
  tile.className = `card tile ${tone} ${stale ? "stale" : ""}`;
  setText(tile.querySelector("strong"), figure.replace("-", "−"));
  setText(tile.querySelector("p"), words);
}

// With the share of the units that miss each limit, once there is a yield.
function showLimits({ limits, verdict, yield: { failed, stale } }) {
  byId("summary").hidden = !limits;
  if (!limits) return;
  byId("summary").style.setProperty("--limits", limits.rows.length - 1);
  const shares = failed?.length === limits.rows.length - 1 ? ["units failing", ...failed] : [];
  const rows = limits.rows.map((row, i) => (shares.length ? [...row, { text: shares[i], tone: "failed" }] : row));
  const shown = showTable(byId("limits"), { ...limits, rows });
  [...shown.tBodies[0].rows].forEach((row, i) => row.classList.toggle("worst", i === verdict.limit));
  byId("limits").classList.toggle("stale", stale);
}

function showYield(part, parts) {
  showTile(byId("yield"), part);
  const bars = (part.bars ?? []).map((height, i) => `M${i} 1h0.8v${-height}h-0.8z`), [failing, passing] = byId("yield").querySelectorAll("path");
  failing.setAttribute("d", bars.slice(0, part.failingBars).join(""));
  passing.setAttribute("d", bars.slice(part.failingBars).join(""));
  showLimits(parts);
  showAllNotes(parts);
}

function showAllNotes(parts) {
  showNotes([...parts.notes, ...(parts.yield.notes ?? []).filter((text) => !parts.notes.some((note) => note.text === text)).map((text) => ({ text }))]);
}

function showStatus({ status, file }) {
  const isTuning = Boolean(status.tuning), saving = status.isSaved ? "no changes to save" : "changes not saved";
  setText(byId("subtitle"), status.tuning ?? `${file.read}${status.savesInPlace ? "" : ` → ${file.written}`} · ${saving}`);
  setText(byId("changed-file"), file.read);
  setText(byId("tune"), isTuning ? "Stop" : "Tune");
  byId("tune").onclick = () => (isTuning ? press("stop") : send({ do: "tune", goal: byId("goal").value }));
  byId("tune").title = status.whyNoTuning ?? "Move the values until the mask is met";
  byId("tune").disabled = Boolean(status.whyNoTuning);
  byId("goal").disabled = isTuning || Boolean(status.whyNoTuning);
  byId("goal").querySelector("[value=tolerance]").disabled = !status.hasTolerances;
  byId("undo").disabled = isTuning || !status.canUndo;
  byId("redo").disabled = isTuning || !status.canRedo;
  byId("sliders").disabled = byId("save").disabled = byId("reload").disabled = isTuning;
  byId("save").title = `Write ${file.written} (Ctrl+S)`;
  byId("save").classList.toggle("due", !status.isSaved);
  byId("fine").checked = status.isFine;
  byId("changed").hidden = !status.hasChangedOnDisk;
}

function showSweep(ends) {
  ["start", "stop"].forEach((id, i) => (byId(id).value = ends[i]));
}

function download({ name, data }) {
  const href = URL.createObjectURL(new Blob([bytesOf(data)], { type: "application/toml" }));
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const link = connect({
  title: showTitle,
  sweep: showSweep,
  sliders(part, parts) {
    sliders.describe(part);
    sliders.show(parts.values, true);
  },
  values: (part) => sliders.show(part, document.body.ariaBusy !== "true"),
  verdict(part) {
    showTile(byId("verdict"), part);
    setText(byId("verdict").querySelector("small"), part.place ?? "");
  },
  limits: (_, parts) => showLimits(parts),
  yield: showYield,
  notes: (_, parts) => showAllNotes(parts),
  outcome: (blocks) => showMessage(byId("outcome"), blocks),
  status: (_, parts) => showStatus(parts),
  download,
  after(news, parts) {
    const behind = parts.status.isSaved ? [] : parts.savedPlots;
    sliders.released = () => showPlots(parts.plots, { behind });
    if (news.plots || news.savedPlots) showPlots(parts.plots, { behind, isSteady: Boolean(sliders.moving) });
  },
  settled(request, parts) {
    sliders.show(parts.values, true);
    if (request?.do === "sweep") showSweep(parts.sweep);
  },
  remedies: (request) =>
    request?.button === "save" && [Object.assign(element("button", "", "Download a copy"), { onclick: () => press("download") })],
});

for (const id of ["undo", "redo", "save", "reload", "download"]) byId(id).onclick = () => press(id);
byId("fine").onchange = () => send({ do: "fine", on: byId("fine").checked });
byId("start").onchange = byId("stop").onchange = () => send({ do: "sweep", start: byId("start").value, stop: byId("stop").value });
addEventListener("keydown", (event) => {
  const id = (event.ctrlKey || event.metaKey) && { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[event.key.toLowerCase()];
  const isTyping = event.target.matches("input:not([type=range], [type=checkbox])");
  if (!id || (isTyping && id !== "save")) return;
  event.preventDefault();
  if (isTyping) event.target.blur(); // which enters what was typed
  byId(id).click();
});
