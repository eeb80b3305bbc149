"""A layout as the XML input of openEMS."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from tuner.fullwave.mesh import Grid
from tuner.microstrip.geometry import Layout
from tuner.microstrip.modes import EPSILON_0

_MOST_STEPS = 5_000_000  # ends a run whose caller has died
_TERMINATION_OHMS = 50
_PERFECT_METAL = 1e12  # S/m
_HAIR = 1e-8  # metres; keeps rounding from deciding whether a line is inside a shape

BoxCorner = tuple[float, float, float]


class Plane(NamedTuple):
    """Where a feed line's voltage and current are read: clear of both the termination and the filter."""

    line: int  # in the grid's x
    inset: float  # from the port, in metres


def planes_of(layout: Layout, grid: Grid) -> tuple[Plane, Plane]:
    """The plane of each port, near the middle of its feed line."""
    inset = min(layout.feed_length / 2, 5 * layout.board.height)
    distances = (grid.x - layout.ports[0][0], layout.ports[1][0] - grid.x)
    first, second = (Plane(line := int(np.abs(d - inset).argmin()), float(d[line])) for d in distances)
    return first, second


def scene_xml(layout: Layout, grid: Grid, *, band: tuple[float, float], loss_at: float, driven: int) -> str:
    """The input for one run, with a pulse over `band` (Hz) at port `driven` (0 or 1).

    The board's loss is a conductivity, which gives the right tan δ at `loss_at` (Hz).
    """
    root = Element("openEMS")
    center = (band[0] + band[1]) / 2
    spread = max((band[1] - band[0]) / 2, 0.5 * center)  # to the pulse's −20 dB points
    run = _add(root, "FDTD", NumberOfTimesteps=_MOST_STEPS, endCriteria=1e-30, f_max=center + spread)
    _add(run, "Excitation", Type=0, f0=center, fc=spread)
    side = "PEC" if layout.walled else "MUR"
    top = "PEC" if grid.z[-1] >= layout.board.height + layout.board.lid - _HAIR else "MUR"
    _add(run, "BoundaryCond", xmin=side, xmax=side, ymin=side, ymax=side, zmin="PEC", zmax=top)

    structure = _add(root, "ContinuousStructure", CoordSystem=0)
    properties = _add(structure, "Properties")
    _add_board(properties, layout, grid, loss_at)
    for port, plane in enumerate(planes_of(layout, grid)):
        _add_port(properties, layout, grid, port, plane, is_driven=port == driven)
    mesh = _add(structure, "RectilinearGrid", DeltaUnit=1, CoordSystem=0)
    for name, lines in (("XLines", grid.x), ("YLines", grid.y), ("ZLines", grid.z)):
        _add(mesh, name).text = ",".join(map(_text, lines))
    return tostring(root, encoding="unicode")


def _add_board(properties: Element, layout: Layout, grid: Grid, loss_at: float) -> None:
    board = layout.board
    substrate = _add(properties, "Material", Name="board")
    _add(substrate, "Property", Epsilon=board.er, Kappa=2 * math.pi * loss_at * EPSILON_0 * board.er * board.tan_delta)
    _add_box(substrate, (grid.x[0], grid.y[0], 0), (grid.x[-1], grid.y[-1], board.height), priority=0)

    if board.conductivity < _PERFECT_METAL:
        thickness = max(board.thickness, 1e-6)
        metal = _add(properties, "ConductingSheet", Name="metal", Conductivity=board.conductivity, Thickness=thickness)
    else:
        metal = _add(properties, "Metal", Name="metal")
    primitives = _add(metal, "Primitives")
    for polygon in grid.metal:
        shape = _add(primitives, "Polygon", Priority=10, Elevation=board.height, NormDir=2)
        corners = np.array(polygon)
        corners[:, 0] = np.clip(corners[:, 0], *_feed_ends(layout, grid))
        along = np.sign(np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0))
        for x, y in corners + _HAIR * along[:, ::-1] * (1, -1):
            _add(shape, "Vertex", X1=x, X2=y)
    for via in grid.vias:
        holder = _add(_add(properties, "Metal", Name="via"), "Primitives")
        post = _add(holder, "Cylinder", Priority=11, Radius=via.diameter / 2)
        for name, z in (("P1", 0), ("P2", board.height + _HAIR)):
            _add(post, name, X=via.middle[0], Y=via.middle[1], Z=z)


def _add_port(properties: Element, layout: Layout, grid: Grid, port: int, plane: Plane, *, is_driven: bool) -> None:
    """A resistor from the end of the feed line to the ground, and the probes."""
    height, middle = layout.board.height, layout.ports[port][1]
    across = np.flatnonzero(np.abs(grid.y - middle) <= layout.feed_width / 2)
    end = _feed_ends(layout, grid)[port]
    foot, head = (end, grid.y[across[0]], 0.0), (end, grid.y[across[-1]], height)
    _add_box(_add(properties, "LumpedElement", Name=f"r{port}", Direction=2, Caps=1, R=_TERMINATION_OHMS), foot, head)
    if is_driven:
        _add_box(_add(properties, "Excitation", Name="source", Type=0, Excite="0,0,-1"), foot, head)

    x, y = grid.x[plane.line], grid.y[np.abs(grid.y - middle).argmin()]
    _add_box(_add(properties, "ProbeBox", Name=f"v{port}", Type=0, Weight=-1), (x, y, 0), (x, y, height))
    top = int(np.abs(grid.z - height).argmin())
    low = (grid.y[across[0] - 1 : across[0] + 1].mean(), grid.z[top - 1 : top + 1].mean())
    high = (grid.y[across[-1] : across[-1] + 2].mean(), grid.z[top : top + 2].mean())
    for name, neighbour in ((f"i{port}a", plane.line - 1), (f"i{port}b", plane.line + 1)):
        between = (x + grid.x[neighbour]) / 2  # currents live between the lines
        probe = _add(properties, "ProbeBox", Name=name, Type=1, Weight=-1 if port else 1, NormDir=0)
        _add_box(probe, (between, *low), (between, *high))


def _feed_ends(layout: Layout, grid: Grid) -> tuple[float, float]:
    """The first and last line on the board: the feed lines stop short of any end wall."""
    inside = grid.x[(grid.x > layout.ports[0][0] + _HAIR) & (grid.x < layout.ports[1][0] - _HAIR)]
    return inside[0], inside[-1]


def _add_box(parent: Element, first: BoxCorner, second: BoxCorner, priority: int = 5) -> None:
    box = _add(_add(parent, "Primitives"), "Box", Priority=priority)
    for name, (x, y, z) in (("P1", first), ("P2", second)):
        _add(box, name, X=x, Y=y, Z=z)


def _add(parent: Element, tag: str, **attributes: float | str) -> Element:
    return SubElement(parent, tag, {name: _text(value) for name, value in attributes.items()})


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
