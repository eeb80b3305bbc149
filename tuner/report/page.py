"""One self-contained HTML page: the verdict, the figures and the tables."""

import json
from collections.abc import Sequence
from importlib import resources

from tuner.base.results import Block, Note, plain_data, printable
from tuner.report.figures import Chart, Figure


def render_page(job: str, title: str, summary: Sequence[Block], figures: Sequence[Figure]) -> str:
    """A closing note of `summary` is the verdict, and goes first."""
    import jinja2

    verdict = summary[-1] if summary and isinstance(summary[-1], Note) else None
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
            blocks=summary[:-1] if verdict else summary,
            figures=figures,
            charts=json.dumps(plain_data(charts), separators=(",", ":")).replace("<", "\\u003c"),
            plotly=plotly if charts else "",
        )
    )
