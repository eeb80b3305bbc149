"""A coupling matrix as a coloured table."""

from tuner.base.arrays import Reals
from tuner.report.figures import BLUE, GREY, INK, ORANGE, Drawing

_CELL, _ROW, _STRONGEST = 44, 27, 1.2
_MOST_IN_HALF_A_ROW = 13


def matrix_chart(matrix: Reals, bandwidth_hz: float) -> Drawing:
    nodes = ["S", *map(str, range(1, len(matrix) - 1)), "L"]
    parts = []
    for i, (node, row) in enumerate(zip(nodes, matrix, strict=True)):
        y = _ROW * (i + 1)
        parts.append(f'<text x="{_CELL * (i + 1)}" y="18" fill="{GREY}">{node}</text>')
        parts.append(f'<text x="10" y="{y + 18}" fill="{GREY}">{node}</text>')
        for j, entry in enumerate(row):
            x, strength = _CELL * (j + 1), 0.05 + 0.5 * min(abs(entry) / _STRONGEST, 1)
            colour, words = (GREY, "") if round(entry, 3) == 0 else (BLUE if entry > 0 else ORANGE, f"{entry:.3f}")
            cell = f'x="{x - _CELL // 2}" y="{y}" width="{_CELL - 1}" height="{_ROW - 1}"'
            parts.append(
                f"<g><title>{node}-{nodes[j]}: {entry:z.5f}</title>"
                f'<rect {cell} fill="{colour}" opacity="{strength:.2f}"/>'
                f'<text x="{x}" y="{y + 17}">{words.replace("-", "−")}</text></g>'
            )
    width, height = _CELL * len(nodes) + _CELL // 2, _ROW * (len(nodes) + 1)
    size = f'viewBox="0 0 {width} {height}" style="min-width:{0.7 * width:.0f}px;max-height:{1.25 * height:.0f}px"'
    style = f'font-size="11.5" text-anchor="middle" fill="{INK}" role="img" aria-label="the coupling matrix"'
    caption = f"Normalised to {bandwidth_hz / 1e6:.5g} MHz. A resonator above the centre has a negative entry."
    svg = f"<svg {size} {style}>{''.join(parts)}</svg>"
    return Drawing("Coupling matrix", svg, caption, is_wide=len(nodes) > _MOST_IN_HALF_A_ROW)
