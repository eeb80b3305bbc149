// The grid of plots.

import { forgetColours } from "./chart.js";
import { Plot } from "./plot.js";
import { SmithChart } from "./smith.js";

export function chartGrid(place, send) {
  let charts = [], layout = "";
  matchMedia("(prefers-color-scheme: dark)").onchange = () => {
    forgetColours();
    for (const chart of charts) chart.draw();
  };
  return (plots, { isSteady = false, behind = [] } = {}) => {
    const titles = JSON.stringify(plots.map((plot) => plot.title));
    if (titles !== layout) {
      for (const chart of charts) if (chart.reset?.hidden === false) chart.zoom(null);
      charts = plots.map(({ kind }, plot) => (kind === "smith" ? new SmithChart() : new Plot((span) => send({ do: "zoom", plot, span }))));
      place.replaceChildren(...charts.map((chart) => chart.card));
      layout = titles;
    }
    charts.forEach((chart, number) => chart.show(plots[number], isSteady, behind[number]));
    performance.clearMarks("plotted");
    performance.mark("plotted");
  };
}
