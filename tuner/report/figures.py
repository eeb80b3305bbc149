"""What a page shows besides text: charts that Plotly draws in the browser, and drawings in SVG."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from tuner.base.results import printable

BLUE, ORANGE, GREEN, GREY, PURPLE, RED = "#1565c0", "#e07b00", "#2e7d32", "#78848f", "#7b3fa0", "#c62828"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)


class Chart(NamedTuple):
    """Plotly's traces and layout as plain data, which may hold arrays. Pass users' text in them through `label`."""

    title: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any]
    caption: str = ""


class Drawing(NamedTuple):
    """An <svg> element with a viewBox, in which users' text is already escaped."""

    title: str
    svg: str
    caption: str = ""


Figure = Chart | Drawing


def label(text: str) -> str:
    """Users' text as Plotly will show it, which otherwise reads tags and templates in it."""
    return escape(printable(text), quote=False).replace("%{", "%&#123;")


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": label(title)},
        "automargin": True,
        "zeroline": False,
        "ticks": "outside",
        "tickcolor": "#e6e9ed",
        "gridcolor": "#e6e9ed",
        **settings,
    }


def bar_chart(title: str, bars: Mapping[str, float], unit: str, caption: str = "") -> Chart:
    """Horizontal bars, the first at the top."""
    values = np.array(list(bars.values()))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": [label(name) for name in bars],
        "marker": {"color": [BLUE if value >= 0 else ORANGE for value in values]},
        "hovertemplate": "%{y}: %{x:.4g}<extra></extra>",
    }
    names = axis("", autorange="reversed", type="category", ticksuffix=" ")
    return Chart(title, [trace], {"xaxis": axis(unit), "yaxis": names, "height": 90 + 26 * len(bars)}, caption)
