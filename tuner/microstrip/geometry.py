"""The one geometry that the fast model, the full-wave run and the exports share. Lengths are in metres."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from tuner.base.errors import InputError
from tuner.base.units import METRE, show
from tuner.circuit.microstrip_types import COPPER, MAX_HAIRPINS

Point = tuple[float, float]
Polygon = tuple[Point, ...]
"""Corners, anticlockwise; every side runs along x or y."""


@dataclass(frozen=True, kw_only=True)
class Board:
    """A substrate over a ground plane, and its metal. `lid` is the air between the board and a metal cover."""

    er: float
    height: float
    tan_delta: float = 0.0
    thickness: float = 35e-6
    conductivity: float = COPPER
    lid: float = math.inf


class Via(NamedTuple):
    """A round post from the metal to the ground."""

    middle: Point
    diameter: float


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Metal on a board. The ports are the ends of the feed lines, at the board's left and right edges."""

    board: Board
    metal: tuple[Polygon, ...]
    ports: tuple[Point, Point]
    feed_width: float
    feed_length: float
    corners: tuple[Point, Point]  # of the board: lower left, upper right
    walled: bool  # metal walls stand on the board's outline
    symmetric: bool  # it looks the same from either port
    vias: tuple[Via, ...] = ()

    @property
    def size(self) -> Point:
        (left, bottom), (right, top) = self.corners
        return right - left, top - bottom

    @property
    def outline(self) -> Polygon:
        (left, bottom), (right, top) = self.corners
        return (left, bottom), (right, bottom), (right, top), (left, top)

    def with_longer_feeds(self, extra: float) -> "Layout":
        """The same layout on a board that is longer by `extra` at each end."""
        (left, _), (right, _) = self.corners

        def moved(point: Point) -> Point:
            x, y = point
            return x - extra * (x < left + 1e-9) + extra * (x > right - 1e-9), y

        return replace(
            self,
            metal=tuple(tuple(map(moved, polygon)) for polygon in self.metal),
            ports=(moved(self.ports[0]), moved(self.ports[1])),
            corners=(moved(self.corners[0]), moved(self.corners[1])),
            feed_length=self.feed_length + extra,
        )


@dataclass(frozen=True, kw_only=True)
class Hairpin:
    """A tapped hairpin filter: U-shaped resonators side by side, each turned against the last.

    `lengths` (L) run from the inner edge of a bend to the open ends, and `tap` (P) from that edge to the
    middle of the feed line. `gaps` (S) lie between resonators, and `spacing` between one resonator's arms.
    `feed_length` runs from the outer arm to the port; `wall` from the metal to the side walls of a case.
    """

    board: Board
    lengths: tuple[float, ...]
    gaps: tuple[float, ...]
    tap: float
    width: float
    spacing: float
    feed_width: float
    feed_length: float
    wall: float = math.inf

    def __post_init__(self) -> None:
        if not 1 <= self.order <= MAX_HAIRPINS:
            raise InputError(f"{self.order} resonators are given; give 1 to {MAX_HAIRPINS} lengths")
        if len(self.gaps) != self.order - 1:
            raise InputError(f"{self.order} lengths need {self.order - 1} gaps, not {len(self.gaps)}")
        sizes = (*self.lengths, *self.gaps, self.tap, self.width, self.spacing, self.feed_width, self.feed_length)
        if not all(0 < size < math.inf for size in sizes):
            raise InputError("every dimension of a hairpin filter must be above zero")
        if self.tap >= self.highest_tap:
            most = show(self.highest_tap, METRE, 3)
            cure = f"keep tap under {most}" if self.highest_tap > 0 else "lengthen the arms, or narrow the lines"
            raise InputError(f"the tap lies too far along the arm; {cure}", keys=("tap",))
        if self.feed_width / 2 >= self.tap + self.width:
            raise InputError("the feed line juts out past the bend; narrow it, or make tap larger", keys=("tap",))
        if self.feed_length < self.board.height:
            raise InputError("feed_length is under the board's height; lengthen it", keys=("feed_length",))

    @property
    def between_bends(self) -> float:
        """From the inner edges of one row of bends to the other's: open ends are level with the bends' outer edges."""
        return sum(self.lengths) / self.order - self.width

    @property
    def highest_tap(self) -> float:
        """The taps of an even order face each other, and may not pass."""
        reach = min(self.lengths[0], self.lengths[-1]) - self.feed_width / 2
        return min(self.between_bends if self.order % 2 else self.between_bends / 2, reach)

    @property
    def order(self) -> int:
        return len(self.lengths)

    def pair(self, *, length: float, tap: float, gap: float) -> "Hairpin":
        """Two equal resonators of this kind, each with its tap."""
        return replace(self, lengths=(length, length), gaps=(gap,), tap=tap)

    def layout(self) -> Layout:
        """The metal, with the origin at the left of the first resonator, on the inner edge of its bend."""
        span = 2 * self.width + self.spacing
        lefts = [0.0, *accumulate(span + gap for gap in self.gaps)]
        metal = []
        for index, left in enumerate(lefts):
            outline = [(left + x, y) for x, y in self._resonator(index)]
            metal.append(tuple([(x, self.between_bends - y) for x, y in reversed(outline)] if index % 2 else outline))

        margin = self.wall if math.isfinite(self.wall) else 5 * self.board.height
        heights = [y for polygon in metal for _, y in polygon]
        start, end = -self.feed_length, lefts[-1] + span + self.feed_length
        return Layout(
            board=self.board,
            metal=tuple(metal),
            ports=((start, self.tap), (end, self.tap if self.order % 2 else self.between_bends - self.tap)),
            feed_width=self.feed_width,
            feed_length=self.feed_length,
            corners=((start, min(heights) - margin), (end, max(heights) + margin)),
            walled=math.isfinite(self.wall),
            symmetric=self.lengths == self.lengths[::-1] and self.gaps == self.gaps[::-1],
        )

    def _resonator(self, index: int) -> list[Point]:
        """One U, opening upwards, with its feed line if it has one."""
        width, top, span = self.width, self.lengths[index], 2 * self.width + self.spacing
        low, high, reach = self.tap - self.feed_width / 2, self.tap + self.feed_width / 2, self.feed_length
        left_feed = [(0.0, high), (-reach, high), (-reach, low), (0.0, low)]
        right_feed = [(span, low), (span + reach, low), (span + reach, high), (span, high)]
        return [
            *[(0.0, -width), (span, -width)],
            *(right_feed if index == self.order - 1 else []),
            *[(span, top), (span - width, top), (span - width, 0.0), (width, 0.0), (width, top), (0.0, top)],
            *(left_feed if index == 0 else []),
        ]


def straight_line(board: Board, *, width: float, length: float) -> Layout:
    """A plain line from port to port: the simplest check of a field solver."""
    side, margin = width / 2, width / 2 + 5 * board.height
    return Layout(
        board=board,
        metal=(((0.0, -side), (length, -side), (length, side), (0.0, side)),),
        ports=((0.0, 0.0), (length, 0.0)),
        feed_width=width,
        feed_length=length / 2,
        corners=((0.0, -margin), (length, margin)),
        walled=False,
        symmetric=True,
    )
