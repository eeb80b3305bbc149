"""One self-contained HTML page: the verdict, the figures and the tables."""

import json
from collections.abc import Sequence
from importlib import resources

from tuner.base.results import Block, Note, plain_data, printable
from tuner.report.figures import Chart, Figure


def render_page(job: str, title: str, summary: Sequence[Block], figures: Sequence[Figure]) -> str:
    """A closing note of `summary` is the verdict, and goes first. If it also opens `summary`, so does its table."""
    import jinja2

    verdict = summary[-1] if summary and isinstance(summary[-1], Note) else None
    blocks = list(summary[:-1] if verdict else summary)
    opening = 0 if not blocks or blocks[0] is not verdict else 1 if isinstance(summary[1], Note) else 2
    charts = [{"data": chart.traces, "layout": chart.layout} for chart in figures if isinstance(chart, Chart)]
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    plotly = resources.files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True)
        .from_string(template)
        .render(
            job=job,
            title=printable(title),
            verdict=verdict,
            leading=blocks[1:opening],
            blocks=blocks[opening:],
            figures=figures,
            charts=json.dumps(plain_data(charts), separators=(",", ":")).replace("<", "\\u003c"),
            plotly=plotly if charts else "",
        )
    )
