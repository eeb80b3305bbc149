"""One self-contained HTML page: the verdict, the tables to act on, the warnings, the figures, and then the details."""

from collections.abc import Sequence
from importlib import resources

from tuner.base.results import Block, Listing, Note, Result, printable
from tuner.report.bars_html import bars_html
from tuner.report.chart_svg import chart_html, text
from tuner.report.figures import Bars, Chart, Drawing, Envelope, Figure, Line, SmithChart
from tuner.report.smith_svg import smith_html

_POINTS = 100_000  # on a page, at about ten bytes each
_FEWEST_COLUMNS, _MOST_COLUMNS = 300, 2000
_WIDE_LETTERS, _WORDY_LETTERS = 74, 90


def _columns(figures: Sequence[Figure]) -> int:
    """The more curves a page has, the less far one can zoom into each."""
    layers = [layer for figure in figures if isinstance(figure, Chart) for layer in figure.layers]
    curves = sum(isinstance(layer, Line) + 2 * isinstance(layer, Envelope) for layer in layers)
    curves += sum(3 * len(figure.loci) for figure in figures if isinstance(figure, SmithChart))
    return min(max(_POINTS // (2 * curves or 1), _FEWEST_COLUMNS), _MOST_COLUMNS)


def _figure(figure: Figure, columns: int) -> str:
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
    width = ' class="wide"' if isinstance(figure, Drawing) and figure.is_wide else ""
    return f"<figure{width}><h2>{text(figure.title)}</h2>{body}{caption}</figure>"


def _letters(block: Block) -> int:
    return max(map(len, str(block).splitlines()[1:]), default=0) if isinstance(block, Listing) else 0


def _cards(blocks: Sequence[Block]) -> list[str]:
    """Two narrow tables that follow each other share a row."""
    is_narrow = [0 < _letters(block) <= _WIDE_LETTERS for block in blocks] + [False]
    cards, is_second = [], False
    for number, block in enumerate(blocks):
        is_first = not is_second and is_narrow[number] and is_narrow[number + 1]
        classes = "table" + " wide" * (not is_first and not is_second) + " wordy" * (_letters(block) > _WORDY_LETTERS)
        cards.append(block.html() if isinstance(block, Note) else f'<div class="{classes}">{block.html()}</div>')
        is_second = is_first
    return cards


def _file(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def render_page(job: str, title: str, result: Result | None, figures: Sequence[Figure]) -> str:
    """Without a `result`, the page has figures alone."""
    import jinja2

    findings, details = ([], []) if result is None else (result.findings(), result.details())
    warnings = [block for block in details if isinstance(block, Note) and block.tone in ("warning", "bad")]
    columns = _columns(figures)
    sections = (
        _cards([*findings, *warnings]),
        [_figure(figure, columns) for figure in figures],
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
