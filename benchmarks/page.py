"""From a slider's move to the new curves on the screen, in headless Chromium, while the yield is being counted."""

import importlib.util
import statistics
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import tuner
from benchmarks.harness import Figure, spread
from tests.circuits import TOLERANCED
from tests.page.command import CHROMIUM, chromium, tuner_open
from tests.page.designs import example, long_ladder, multiplexer
from tuner.report.figures import Box, Chart, Line
from tuner.report.response import design_curve
from tuner.report.response_charts import response_charts
from tuner.report.thinning import within

MOVES, WINDOW = 100, {"width": 1440, "height": 900}

# A task that is posted from an animation frame runs once that frame is painted.
_PAINTED = """const painted = () => new Promise((done) => requestAnimationFrame(() => {
  const channel = new MessageChannel();
  channel.port1.onmessage = done;
  channel.port2.postMessage(0);
}));"""
# The pauses differ, so that the moves fall at all times within a frame.
_DRAG = """async (moves) => { PAINTED
  const slider = document.querySelector("[type=range]"), first = slider.valueAsNumber, times = [];
  let plotted;
  new PerformanceObserver(() => plotted()).observe({ type: "mark" });
  for (let move = 0; move < moves; move++) {
    const drawn = new Promise((done) => (plotted = done)), started = performance.now();
    slider.value = first + 1 + (move % 4);
    slider.dispatchEvent(new Event("input"));
    await drawn;
    await painted();
    times.push(performance.now() - started);
    await new Promise((done) => setTimeout(done, (7 * move) % 17));
  }
  return times;
}""".replace("PAINTED", _PAINTED)
_PLOTLY = """async ([plots, moves]) => { PAINTED
  const times = [];
  for (const plot of plots) {
    const place = Object.assign(document.createElement("div"), { className: "chart", style: "float: left" });
    await Plotly.newPlot(document.body.appendChild(place), plot);
  }
  for (let move = 0; move < moves; move++) {
    const started = performance.now();
    await Promise.all([...document.querySelectorAll(".chart")].map((chart) =>
      Plotly.restyle(chart, { y: [chart.data[0].y.map((level) => level - 0.01)] })));
    await painted();
    times.push(performance.now() - started);
  }
  return times;
}""".replace("PAINTED", _PAINTED)


def _designs() -> dict[str, str]:
    texts = {name: example(name) for name in ("coax3-parasitic", "crystal-ladder", "antenna-match", "diplexer")}
    texts |= {"hairpin3": example("hairpin3"), "cm_6p2z": TOLERANCED["cm_6p2z"].read_text(encoding="utf-8")}
    return texts | {"a ladder of 121 parts": long_ladder(), "8 ports": multiplexer()}


def _for_plotly(chart: Chart) -> dict[str, object]:
    (line,), (bottom, top) = (own for own in chart.layers if isinstance(own, Line)), chart.y.span
    shown = within(line.x, chart.x.span)
    shapes = [
        {"type": "rect", "x0": box.x[0], "x1": box.x[1], "y0": box.y[0], "y1": min(max(box.y[1], bottom), top)}
        for box in chart.layers
        if isinstance(box, Box)
    ]
    axes = {name: {"title": {"text": a.title}, "range": a.span} for name, a in (("xaxis", chart.x), ("yaxis", chart.y))}
    trace = {"mode": "lines", "x": line.x[shown].tolist(), "y": line.y[shown].tolist()}
    return {"data": [trace], "layout": {"width": 600, "height": 340, "shapes": shapes, **axes}}


def run() -> Iterator[Figure]:
    if CHROMIUM is None or importlib.util.find_spec("playwright") is None:
        yield Figure("a slider's move", None, note="needs Chromium, and playwright from the extra `test`")
        return
    medians = {}
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for name, text in _designs().items():
            (path := Path(folder, "design.toml")).write_text(text, encoding="utf-8")
            with tuner_open(path) as process, browser.new_page(viewport=WINDOW) as page:
                page.goto(process.address, timeout=120_000)
                page.wait_for_selector("#yield:not(.stale) strong:not(:empty)", state="attached", timeout=120_000)
                times = page.evaluate(_DRAG, MOVES + 5)[5:]
            medians[name], slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
            yield spread(f"from a slider to the screen: {name}", times, "ms", "lower", f"95 % within {slow:.0f} ms")
        if importlib.util.find_spec("plotly") is None:
            yield Figure("Plotly, only redrawing", None, note="needs the package plotly")
            return
        design = tuner.load(tuner.example("coax3-parasitic"))
        plots = [*map(_for_plotly, response_charts(design.mask, [design_curve("", design)]))]
        with browser.new_page(viewport=WINDOW) as page:
            page.add_script_tag(path=str(resources.files("plotly") / "package_data" / "plotly.min.js"))
            plotly = statistics.median(page.evaluate(_PLOTLY, [plots, 25])[5:])
    yield Figure("Plotly, only redrawing four of the six plots of coax3-parasitic", plotly, "ms", better="lower")
    yield Figure("that, over the page's whole time", plotly / medians["coax3-parasitic"], "×")
