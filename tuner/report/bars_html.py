"""Named bars, each between its name and its value."""

from tuner.report.chart_svg import text
from tuner.report.figures import GREY, INK, Bars


def bars_html(figure: Bars) -> str:
    """An error bar may widen the scale only so far, or one poorly known value would flatten all the others."""
    values = [bar.value for bar in figure.bars]
    largest = max([*map(abs, values), figure.reach])
    ends = [bar.value + sign * min(bar.error, largest) for bar in figure.bars for sign in (-1, 1)]
    low, high = min([-figure.reach, *ends]), max([figure.reach, *ends])

    def share(value: float) -> float:
        return 100 * (min(max(value, low), high) - low) / (high - low or 1)

    rows = []
    for bar in figure.bars:
        start, stop = sorted((share(0), share(bar.value)))
        shapes = f'<rect x="{start:.2f}%" width="{stop - start:.2f}%" y="4" height="14" fill="{bar.colour}"/>'
        shapes += f'<line x1="{share(0):.2f}%" x2="{share(0):.2f}%" y2="22" stroke="{GREY}"/>'
        if bar.error:
            first, last = share(bar.value - bar.error), share(bar.value + bar.error)
            shapes += f'<line x1="{first:.2f}%" x2="{last:.2f}%" y1="11" y2="11" stroke="{INK}"/>'
        rows.append(f'<span class="name">{text(bar.name)}</span><svg>{shapes}</svg><span>{text(bar.text)}</span>')
    return f'<div class="bars">{"".join(rows)}</div>'
