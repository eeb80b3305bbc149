"""One self-contained HTML page: the verdict, the tables to act on, the warnings, the figures, and then the details."""

from collections.abc import Sequence
from importlib import resources
from itertools import groupby

from tuner.base.results import Block, Listing, Note, Result, printable
from tuner.report.bars_html import bars_html
from tuner.report.chart_svg import chart_html, text
from tuner.report.figures import Bars, Chart, Drawing, Envelope, Figure, Line, SmithChart
from tuner.report.smith_svg import smith_html

_POINTS = 100_000  # on a page, at about ten bytes each
_FEWEST_COLUMNS, _MOST_COLUMNS = 300, 2000
_WIDE_LETTERS, _WORDY_LETTERS = 68, 58


def _columns(figures: Sequence[Figure]) -> int:
    """The more curves a page has, the less far one can zoom into each."""
    layers = [layer for figure in figures if isinstance(figure, Chart) for layer in figure.layers]
    curves = sum(isinstance(layer, Line) + 2 * isinstance(layer, Envelope) for layer in layers)
    curves += sum(3 * len(figure.loci) for figure in figures if isinstance(figure, SmithChart))
    return min(max(_POINTS // (2 * curves or 1), _FEWEST_COLUMNS), _MOST_COLUMNS)


def _shares_a_row(is_narrow: Sequence[bool]) -> list[bool]:
    """Two narrow cards that follow each other do."""
    runs = ((narrow, len(list(run))) for narrow, run in groupby(is_narrow))
    return [narrow and number < count - count % 2 for narrow, count in runs for number in range(count)]


def _figure(figure: Figure, columns: int, shares_a_row: bool) -> str:
    match figure:
        case Chart():
            body = chart_html(figure, columns)
        case SmithChart():
            body = smith_html(figure, columns)
        case Bars():
            body = bars_html(figure)
        case Drawing():
            body = figure.svg
    caption = f"<figcaption>{text(figure.caption)}</figcaption>" if figure.caption else ""
    width = "" if shares_a_row else ' class="wide"'
    return f"<figure{width}><h2>{text(figure.title)}</h2>{body}{caption}</figure>"


def _letters(block: Block) -> int:
    return max(map(len, str(block).splitlines()[1:]), default=0) if isinstance(block, Listing) else 0


def _cards(blocks: Sequence[Block]) -> list[str]:
    cards = []
    for block, shares in zip(
        blocks, _shares_a_row([0 < _letters(own) <= _WIDE_LETTERS for own in blocks]), strict=True
    ):
        classes = "table" + " wide" * (not shares) + " wordy" * (_letters(block) > _WORDY_LETTERS)
        cards.append(block.html() if isinstance(block, Note) else f'<div class="{classes}">{block.html()}</div>')
    return cards


def _file(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def render_page(job: str, title: str, result: Result | None, figures: Sequence[Figure]) -> str:
    """Without a `result`, the page has figures alone."""
    import jinja2

    findings, details = ([], []) if result is None else (result.findings(), result.details())
    warnings = [block for block in details if isinstance(block, Note) and block.tone in ("warning", "bad")]
    columns = _columns(figures)
    sharing = _shares_a_row([not (isinstance(figure, Drawing) and figure.is_wide) for figure in figures])
    sections = (
        _cards([*findings, *warnings]),
        [_figure(figure, columns, shares) for figure, shares in zip(figures, sharing, strict=True)],
        _cards([block for block in details if block not in warnings]),
    )
    has_plots = any(isinstance(figure, Chart | SmithChart) for figure in figures)
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True)
        .from_string(_file("page.html"))
        .render(
            job=job,
            title=printable(title),
            opening=[] if result is None else result.opening().notes(),
            sections=sections,
            style=_file("page.css"),
            script=_file("plots.js") if has_plots else "",
        )
    )
