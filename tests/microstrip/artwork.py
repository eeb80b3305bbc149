"""Small test pieces with steps, tees and vias: each as metal for openEMS, and as a design. Sizes are in millimetres."""

import json
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tuner
from tuner.microstrip.geometry import Board, Layout, Via

SIMULATED = Path(__file__).parents[1] / "data" / "junctions" / "simulated.json"
_FEED = 10  # board heights
_PERFECT = 1e20  # S/m


class Line(NamedTuple):
    """With `via`, a via of that diameter stands at its far end."""

    width: float
    length: float
    via: float = 0


class Stub(NamedTuple):
    """With `via`, the length runs to the middle of a via of that diameter, and the strip goes on for half its width."""

    width: float
    length: float
    via: float = 0


class Piece(NamedTuple):
    """Thin perfect metal on a lossless board. `parts` lie between two feed lines, and look the same from both."""

    junction: str
    er: float
    height: float
    top_ghz: float
    feed_width: float
    parts: tuple[Line | Stub, ...]

    @property
    def f(self):
        return self.top_ghz * 1e9 * np.arange(1, 7) / 6

    @property
    def row(self):
        feed = Line(self.feed_width, _FEED * self.height)
        return [feed, *self.parts, feed]


_HALF_FILTER = Stub(1.1, 7), Line(1.1, 10.5), Stub(8.2, 9.6), Line(1.1, 10)
PIECES = {
    "step, FR4, 3 to 8": Piece("step", 4.5, 1.5, 3, 3, (Line(8, 15),)),
    "step, FR4, 3 to 0.5": Piece("step", 4.5, 1.5, 3, 3, (Line(0.5, 12),)),
    "step, FR4, 0.5 to 8": Piece("step", 4.2, 0.8, 4, 0.5, (Line(8, 6),)),
    "step, PTFE, 0.6 to 5": Piece("step", 2.2, 0.8, 7, 0.6, (Line(5, 8),)),
    "step, alumina, 0.6 to 3": Piece("step", 9.8, 0.635, 8, 0.6, (Line(3, 4),)),
    "tee, FR4, 3 on 3": Piece("tee", 4.5, 1.55, 3, 3, (Stub(3, 16),)),
    "tee, FR4, 0.6 on 3": Piece("tee", 4.5, 1.55, 3, 3, (Stub(0.6, 17),)),
    "tee, FR4, 10 on 1.1": Piece("tee", 4.7, 1.55, 3, 1.1, (Stub(10, 10),)),
    "tee, FR4, 2 on 3 and 1": Piece("tee", 4.5, 1.55, 3, 3, (Stub(2, 9), Line(1, 14), Stub(2, 9))),
    "tee, PTFE, 4 on 2.4": Piece("tee", 2.2, 0.8, 7, 2.4, (Stub(4, 9),)),
    "tee, PTFE, 1 on 5": Piece("tee", 2.2, 0.8, 6, 5, (Stub(1, 11),)),
    "tee, alumina, 0.6 on 0.6": Piece("tee", 9.8, 0.635, 8, 0.6, (Stub(0.6, 4.5),)),
    "tee, alumina, 2.5 on 0.3": Piece("tee", 9.8, 0.635, 8, 0.3, (Stub(2.5, 4),)),
    "tee, FR4, 1.5 on 1.5, long": Piece("tee", 4.3, 0.8, 2.1, 1.5, (Stub(1.5, 24),)),
    "tee, εr 3.5, 3 on 0.5": Piece("tee", 3.5, 0.76, 6, 0.5, (Stub(3, 8),)),
    "tee, εr 6.2, 0.5 on 0.9 and 2": Piece("tee", 6.2, 0.635, 5, 0.9, (Stub(0.5, 6), Line(2, 7), Stub(0.5, 6))),
    "tee, FR4, five stubs": Piece("tee", 4.7, 1.55, 2.1, 2.8, (*_HALF_FILTER, Stub(10.5, 9.7), *_HALF_FILTER[::-1])),
    "via, FR4, 0.6 in 3": Piece("via", 4.5, 1.55, 3, 3, (Line(3, 2, 0.6), Line(3, 2))),
    "via, FR4, 0.6 in 1.2": Piece("via", 4.5, 1.55, 3, 1.2, (Line(1.2, 2, 0.6), Line(1.2, 2))),
    "via, PTFE, 0.8 in 2.4": Piece("via", 2.2, 0.8, 7, 2.4, (Line(2.4, 2, 0.8), Line(2.4, 2))),
    "via, alumina, 0.3 in 0.6": Piece("via", 9.8, 0.635, 8, 0.6, (Line(0.6, 1, 0.3), Line(0.6, 1))),
    "via, FR4, 0.8 ending 2": Piece("via", 4.5, 1.55, 3, 3, (Stub(2, 8, 0.8),)),
    "via, PTFE, 0.4 ending 2.4": Piece("via", 2.2, 0.8, 7, 2.4, (Stub(2.4, 5, 0.4),)),
}


def layout_of(piece):
    """The main line runs along y = 0, and stubs point up. Each side of a tee keeps its width to the stub's middle."""
    row, x, lower, upper, vias = piece.row, 0.0, [], [], []
    for index, part in enumerate(row):
        if isinstance(part, Line):
            lower.append((x, x + part.length, -part.width / 2))
            upper.append((x, x + part.length, part.width / 2))
            x += part.length
            vias += [((x, 0), part.via)] if part.via else []
        else:
            before, after, middle = row[index - 1].width / 2, row[index + 1].width / 2, x + part.width / 2
            end = max(before, after) + part.length
            lower += [(x, middle, -before), (middle, x + part.width, -after)]
            upper.append((x, x + part.width, end + part.width / 2 * bool(part.via)))
            x += part.width
            vias += [((middle, end), part.via)] if part.via else []

    def corners(sides):
        level = [(y, list(run)) for y, run in groupby(sides, key=lambda side: side[2])]
        return [(1e-3 * at, 1e-3 * y) for y, run in level for at in (run[0][0], run[-1][1])]

    outline, margin = corners(lower) + corners(upper)[::-1], 5e-3 * piece.height
    heights = [y for _, y in outline]
    return Layout(
        board=Board(er=piece.er, height=1e-3 * piece.height, thickness=0, conductivity=_PERFECT),
        metal=(tuple(outline),),
        ports=((0.0, 0.0), (1e-3 * x, 0.0)),
        feed_width=1e-3 * piece.feed_width,
        feed_length=1e-3 * row[0].length,
        corners=((0.0, min(heights) - margin), (1e-3 * x, max(heights) + margin)),
        walled=False,
        symmetric=True,
        vias=tuple(Via((1e-3 * at[0], 1e-3 * at[1]), 1e-3 * diameter) for at, diameter in vias),
    )


def design_of(piece, *, bare=False, to_middles=False, via_width=True):
    """`bare` leaves out the piece's own kind of junction; lines may then run `to_middles` of a tee, past its edges."""
    row, elements, node = piece.row, {}, "in"
    board = {"er": piece.er, "height": 1e-3 * piece.height, "thickness": 0, "conductivity": _PERFECT}
    left_out = piece.junction if bare else None

    def add(kind, nodes, **sizes):
        sizes = {key: 1e-3 * size for key, size in sizes.items()}
        elements[f"E{len(elements)}"] = {"type": kind, "nodes": nodes, **sizes, **board}
        return nodes[-1]

    def ground(at, part):
        if left_out == "via":
            elements[f"E{len(elements)}"] = {"type": "resistor", "nodes": [at, "gnd"], "r": 1e-6}
        else:
            add("microstrip_via", [at], diameter=part.via, **{"width": part.width} if via_width else {})

    for index, part in enumerate(row):
        before, far = row[max(index - 1, 0)], "out" if index == len(row) - 1 else f"n{index}"
        if isinstance(part, Line):
            if isinstance(before, Line) and before.width != part.width and left_out != "step":
                node = add("microstrip_step", [node, f"s{index}"], width1=before.width, width2=part.width)
            extra = sum(other.width / 2 for other in row[max(index - 1, 0) : index + 2] if isinstance(other, Stub))
            node = add("microstrip", [node, far], width=part.width, length=part.length + extra * to_middles)
            if part.via:
                ground(node, part)
            continue
        root, widths = node, {"width1": before.width, "width2": row[index + 1].width}
        if left_out != "tee":
            root, node = add("microstrip_tee", [node, far, f"b{index}"], **widths, width3=part.width), far
        length = part.length + max(widths.values()) / 2 * to_middles
        if part.via:
            root, length = add("microstrip", [root, f"v{index}"], width=part.width, length=length), part.width / 2
            ground(root, part)
        add("microstrip_stub", [root], width=part.width, length=length)
    return tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "elements": elements})


def errors(piece, simulated):
    """The largest error in S11 and S21 (F, 2): with the element, and without it by the better way to take lengths."""

    def error(**options):
        return float(np.abs(design_of(piece, **options).s(piece.f)[:, :, 0] - simulated).max())

    return error(), min(error(bare=True, to_middles=way) for way in {False, piece.junction == "tee"})


def stored():
    """S11 and S21 (F, 2) of each piece, as openEMS gave them."""
    runs = json.loads(SIMULATED.read_text(encoding="utf-8"))
    return {name: np.array(rows).view(complex) for name, rows in runs.items()}
