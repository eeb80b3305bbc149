"""A rectilinear grid for a layout, with every metal edge where the solver will feel it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.microstrip.geometry import Layout, Polygon, Via

MAX_CELLS = 20_000_000
_OPEN_DISTANCE = 30  # board heights; a nearer absorbing boundary soaks up the near field, which looks like loss
_GROWTH = 0.45  # of a cell's size, per unit of distance from the nearest edge
_PLACES_PER_CELL = 30
_EDGE_WEIGHT = 300.0
_VIA_REACH = 0.35  # cells: on average, the staircase of the lines inside a circle acts this much smaller than it


class Edge(NamedTuple):
    position: float
    outwards: int  # +1 if the metal lies at lower coordinates, else −1
    cell: float  # the size of cell that it needs
    weight: float  # of its being in the right place


@dataclass(frozen=True)
class Grid:
    """Mesh lines in metres, and the metal drawn on them. The board's top is at z = its height."""

    x: Reals
    y: Reals
    z: Reals
    metal: tuple[Polygon, ...]
    vias: tuple[Via, ...]

    @property
    def cells(self) -> int:
        return len(self.x) * len(self.y) * len(self.z)


def grid_of(layout: Layout, *, cells_per_height: float, largest_cell: float) -> Grid:
    """Cells are height/`cells_per_height` at metal edges, smaller at narrow strips and gaps, and grow from there."""
    board = layout.board
    (left, bottom), (right, top) = layout.corners
    cell = min(board.height / cells_per_height, largest_cell)
    x_edges, y_edges = (
        _edges(layout, axis, cell, 1 / cells_per_height) + _via_edges(layout, axis, cells_per_height) for axis in (0, 1)
    )
    finest = min(edge.cell for edge in x_edges + y_edges)
    if max(right - left, top - bottom) > 5000 * finest:
        raise InputError(
            "the narrowest gap or line is too fine to mesh on a board of this size; widen it, or check the units"
        )
    first = 0.6 * finest
    x = _lines(left, right, x_edges, first, min(largest_cell, board.height))
    y = _lines(bottom, top, y_edges, first, largest_cell)
    outside = _OPEN_DISTANCE * board.height
    if not layout.walled:
        beyond = _graded(outside, min(1.5 * board.height, largest_cell), 2.5 * largest_cell, 1.6)[1:]
        x, y = (np.concatenate([lines[0] - beyond[::-1], lines, lines[-1] + beyond]) for lines in (x, y))
    below = board.height - _graded(board.height, first, largest_cell, 1.3)[::-1]
    above = board.height + _graded(min(board.lid, outside), first, 2.5 * largest_cell, 1.5)
    metal = tuple(_snapped(polygon, x, y) for polygon in layout.metal)
    grid = Grid(x, y, np.concatenate([below, above[1:]]), metal, tuple(_widened(via, x, y) for via in layout.vias))
    if grid.cells > MAX_CELLS:
        raise InputError(f"the mesh has {grid.cells:,} cells, over the limit of {MAX_CELLS:,}; use a coarser mesh")
    return grid


def _sides(polygon: Polygon, axis: int) -> list[tuple[int, int]]:
    """For each side that crosses `axis` at right angles: the corner it starts from, and its outward direction."""
    other, turn = 1 - axis, 1 if axis == 0 else -1
    runs = [end[other] - start[other] for start, end in zip(polygon, polygon[1:] + polygon[:1], strict=True)]
    return [(corner, turn * int(np.sign(run))) for corner, run in enumerate(runs) if run]


def _edges(layout: Layout, axis: int, cell: float, fraction: float) -> list[Edge]:
    """The metal's edges along one axis. A narrow strip or gap gets cells of a `fraction` of twice its width."""
    limits = [corner[axis] for corner in layout.corners]
    weights: dict[tuple[float, int], float] = {}
    for polygon in layout.metal:
        sides = [(round(polygon[corner][axis], 9), outwards) for corner, outwards in _sides(polygon, axis)]
        for side in sides:
            # The back of a bend: open ends come in pairs, and it holds neither their charge nor much current.
            is_back = axis == 1 and len(sides) > 2 and side in (min(sides), max(sides)) and sides.count(side) == 1
            if limits[0] + 1e-8 < side[0] < limits[1] - 1e-8:
                weights[side] = max(weights.get(side, 0), _EDGE_WEIGHT / 16 if is_back else _EDGE_WEIGHT)
    inside = sorted(weights)
    widths = np.diff([-np.inf, *(position for position, _ in inside), np.inf])
    # Along y, neighbouring edges belong to different resonators, so their distances say nothing.
    narrowest = np.full(len(inside), layout.feed_width) if axis else np.minimum(widths[:-1], widths[1:])
    sizes = np.minimum(cell, 1.2 * fraction * narrowest)
    return [Edge(*side, size, weights[side]) for side, size in zip(inside, sizes, strict=True)]


def _via_edges(layout: Layout, axis: int, cells_per_radius: float) -> list[Edge]:
    """A round post needs small cells all over it, but no line in any one place."""
    return [
        Edge(via.middle[axis] + share * via.diameter, 1, via.diameter / 2 / cells_per_radius, 0)
        for via in layout.vias
        for share in (-0.5, -0.25, 0, 0.25, 0.5)
    ]


def _widened(via: Via, x: Reals, y: Reals) -> Via:
    """The post to draw, so that its staircase has the via's inductance."""
    cells = [np.diff(lines)[np.searchsorted(lines, at) - 1] for lines, at in zip((x, y), via.middle, strict=True)]
    return via._replace(diameter=via.diameter + _VIA_REACH * float(sum(cells)))


def field_reach(cell: Reals, layer: float) -> Reals:
    """How far past its last line a sheet seems to extend, given the next cell and those above and below it.

    A fit to static solutions on the grid. For a layer 0.6 cells thick it is the usual rule of a third.
    """
    return np.hypot(0.26 * cell, 0.41 * layer)


def _lines(start: float, stop: float, edges: Sequence[Edge], layer: float, largest: float) -> Reals:
    """The best lines from `start` to `stop`, by dynamic programming.

    Each edge should lie at the `field_reach` beyond the metal's last line.
    Edges close together cannot all have that and a cell of the wished size; the cost weighs the two.
    """
    count = round((stop - start) / min([largest, *(edge.cell for edge in edges)]) * _PLACES_PER_CELL)
    places = np.linspace(start, stop, count + 1)
    wished = np.full(count + 1, largest)
    for edge in edges:
        wished = np.minimum(wished, edge.cell + _GROWTH * np.maximum(np.abs(places - edge.position) - edge.cell / 4, 0))
    steps = wished / (places[1] - places[0])

    cost, previous = np.full(count + 1, np.inf), np.zeros(count + 1, dtype=np.int64)
    cost[0] = 0
    for end in range(1, count + 1):
        begin = np.arange(max(end - int(2 * steps[end]), 0), end - int(steps[end] / 3))
        if not len(begin):
            continue
        low, size = places[begin], places[end] - places[begin]
        total = cost[begin] + np.log(size / wished[(begin + end) // 2]) ** 2
        for edge in edges:
            if low[0] < edge.position <= places[end]:
                reach = field_reach(size, layer)
                felt = low + reach if edge.outwards > 0 else places[end] - reach
                total += (low < edge.position) * edge.weight * ((felt - edge.position) / edge.cell) ** 2
        cost[end], previous[end] = total.min(), begin[total.argmin()]

    chosen = [count]
    while chosen[-1]:
        chosen.append(int(previous[chosen[-1]]))
    return places[chosen[::-1]]


def _graded(length: float, first: float, largest: float, ratio: float) -> Reals:
    """Lines from 0 to `length`, whose cells start near `first` and grow by `ratio`."""
    sizes = [first]
    while sum(sizes) < length - sizes[-1] / 2 or len(sizes) < 3:
        sizes.append(min(sizes[-1] * ratio, largest))
    lines = np.cumsum([0, *sizes])
    return np.asarray(lines / lines[-1] * length)


def _snapped(polygon: Polygon, x: Reals, y: Reals) -> Polygon:
    """The polygon with each side drawn back to the last line inside it."""
    corners = [list(corner) for corner in polygon]
    for axis, lines in enumerate((x, y)):
        for corner, outwards in _sides(polygon, axis):
            position = polygon[corner][axis]
            line = lines[lines <= position + 1e-9][-1] if outwards > 0 else lines[lines >= position - 1e-9][0]
            corners[corner][axis] = corners[(corner + 1) % len(corners)][axis] = float(line)
    return tuple((corner[0], corner[1]) for corner in corners)
