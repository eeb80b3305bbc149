"""A coupling matrix as a coloured table."""

from tuner.base.arrays import Reals
from tuner.report.figures import BLUE, ORANGE, Chart, axis


def matrix_chart(matrix: Reals, bandwidth_hz: float) -> Chart:
    nodes = ["S", *map(str, range(1, len(matrix) - 1)), "L"]
    decimals = 3 if len(matrix) <= 8 else 2
    cells = [["" if round(entry, decimals) == 0 else f"{entry:.{decimals}f}" for entry in row] for row in matrix]
    trace = {
        "type": "heatmap",
        "x": nodes,
        "y": nodes,
        "z": matrix.round(6).tolist(),
        "text": cells,
        "texttemplate": "%{text}",
        "zmin": -1.2,
        "zmax": 1.2,
        "colorscale": [[0, ORANGE], [0.5, "#f6f7f9"], [1, BLUE]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "%{y}-%{x}: %{z:.5f}<extra></extra>",
    }
    layout = {
        "xaxis": axis("", type="category", side="top", showgrid=False, dtick=1),
        "yaxis": axis("", type="category", autorange="reversed", showgrid=False, dtick=1, ticksuffix=" "),
    }
    caption = f"Normalised to {bandwidth_hz / 1e6:.5g} MHz. A resonator above the centre has a negative entry."
    return Chart("Coupling matrix", [trace], layout, caption)
