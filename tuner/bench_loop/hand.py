"""What is learnt from the moves between sweeps: how far a turn of each trim goes, and how far the hand overshoots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tuner.bench_loop.trims import Trim

USUAL_ERROR, _LEAST_ERROR, _MOST_ERROR = 0.2, 0.1, 0.6  # rms shares of a move
_USUAL_WEIGHT, _MEMORY = 8.0, 0.95  # in moves; and what is kept of the old ones at each new one
_STATED_DOUBT, _TOLD_DOUBT, _DRIFT = 0.3, 0.1, 0.07  # in the logarithm of a rate; a screw's changes as it goes in
_SURPRISE = 2.5  # standard deviations
_NEWS = 0.2  # a rate that differs by so much from the last one that was told of
_COMPARABLE, _AN_ATTEMPT = (0.05, 10.0), (0.25, 4.0)  # ratios of two moves


class Request(NamedTuple):
    """A move that was advised, in SI units and in clockwise turns."""

    change: float
    turns: float | None


@dataclass
class _Screw:
    """`rate` is the change for a clockwise turn, and `doubt` the deviation of its logarithm."""

    rate: float | None
    known_rate: float | None
    doubt: float = _STATED_DOUBT
    went_the_wrong_way: bool = False
    last_move: float = 0.0
    is_moving: bool = False
    is_accounted_for: bool = True
    told_turns: float | None = None

    def learn(self, rate: float, doubt: float) -> None:
        """A Kalman filter's step, which lets go of the past when it is surprised."""
        if self.rate is None or rate * self.rate < 0:
            self.rate, self.doubt = rate, doubt
            return
        miss, own = math.log(rate / self.rate), self.doubt**2 + _DRIFT**2
        own = max(own, (miss / _SURPRISE) ** 2 - doubt**2)
        gain = own / (own + doubt**2)
        self.rate, self.doubt = self.rate * math.exp(gain * miss), math.sqrt((1 - gain) * own)


class Hand:
    """One person at one bench. The rates and the hand's error carry over from unit to unit.

    If the sweeps are `paced`, there is one after each whole move. Otherwise a move lasts until the trim is at rest.
    """

    def __init__(self, trims: Sequence[Trim], *, paced: bool) -> None:
        self._trims, self._paced = {trim.name: trim for trim in trims}, paced
        self._screws = {t.name: _Screw(t.parameter.trim_per_turn, t.parameter.trim_per_turn) for t in trims}
        self._weight, self._squares = _USUAL_WEIGHT, _USUAL_WEIGHT * USUAL_ERROR**2

    @property
    def error(self) -> float:
        """The rms share by which a move goes too far. Stopping short is caution, and does not count."""
        return min(max(math.sqrt(self._squares / self._weight), _LEAST_ERROR), _MOST_ERROR)

    @property
    def rates(self) -> dict[str, float]:
        return {name: screw.rate for name, screw in self._screws.items() if screw.rate}

    def forget_moves(self) -> None:
        """For another unit."""
        for screw in self._screws.values():
            screw.last_move, screw.is_moving, screw.is_accounted_for, screw.told_turns = 0.0, False, True, None

    def tell(self, name: str, turns: float | None) -> None:
        """That trim has been turned so far clockwise; or, with None, moved in its own way and not as advised.

        A sweep will show, or has just shown, what that did.
        """
        screw = self._screws[name]
        screw.told_turns = (screw.told_turns or 0.0) + (math.nan if turns is None else turns)

    def observe(self, moved: Mapping[str, float], asked: Mapping[str, Request]) -> list[str]:
        """Learn from what surely `moved` since the last sweep, after which that was `asked` for. Returns any news."""
        notes = []
        for name, screw in self._screws.items():
            if move := moved.get(name, 0.0):
                screw.last_move = move + screw.last_move * screw.is_moving
                screw.is_accounted_for = False
            screw.is_moving = bool(move) and not self._paced
            if screw.told_turns is not None and not screw.is_moving:
                if not screw.is_accounted_for and screw.last_move and abs(screw.told_turns) > 0:
                    screw.learn(screw.last_move / screw.told_turns, _TOLD_DOUBT)
                    screw.is_accounted_for, screw.went_the_wrong_way = True, False
                screw.told_turns = None
            elif move and self._paced and name in asked:
                notes += self._as_asked(name, screw, asked[name])
            if screw.rate and (not screw.known_rate or abs(screw.rate / screw.known_rate - 1) > _NEWS):
                screw.known_rate = screw.rate
                notes.append(f"{name}: one turn clockwise is found to {self._trims[name].words(_round(screw.rate))}.")
        return notes

    def _as_asked(self, name: str, screw: _Screw, request: Request) -> list[str]:
        ratio = screw.last_move / request.change
        # Once may be a slip of the hand. Twice, and the screw is taken to work the other way.
        # A move of quite another size was not an attempt at the advice: the hand was on the wrong trim.
        is_attempt = _AN_ATTEMPT[0] < abs(ratio) < _AN_ATTEMPT[1]
        if ratio < 0 and not (screw.went_the_wrong_way and request.turns and is_attempt):
            screw.went_the_wrong_way = is_attempt
            size = self._trims[name].size(screw.last_move, 2)
            return [f"{name} has moved the wrong way, by {size}."]
        screw.went_the_wrong_way = ratio < 0  # if those were two slips, the next move undoes the reversal
        if request.turns:
            screw.learn(screw.last_move / request.turns, USUAL_ERROR)
        if ratio < 0:
            return [f"{name} has moved the wrong way again, so clockwise and anticlockwise are now swapped for it."]
        self._weight = _MEMORY * self._weight + 1
        self._squares = _MEMORY * self._squares + 2 * min(max(ratio - 1, 0.0), 1.0) ** 2
        return []

    def request(self, name: str, change: float) -> Request:
        rate = self._screws[name].rate
        return Request(change, _round(change / rate) if rate else None)

    def words(self, name: str, request: Request) -> str:
        """The move, and its size in turns; or else against the last move, which the hand remembers."""
        words, screw = self._trims[name].words(request.change), self._screws[name]
        if turns := request.turns:
            way = "clockwise" if turns > 0 else "anticlockwise"
            return f"{words}, {abs(turns):g} turn{'s' * (abs(turns) > 1)} {way}"
        ratio = request.change / screw.last_move if screw.last_move and not screw.is_moving else 0.0
        if not _COMPARABLE[0] <= abs(ratio) <= _COMPARABLE[1]:
            return words
        size, way = f"{abs(ratio):.{1 if abs(ratio) < 1 else 2}g}", "same" if ratio > 0 else "other"
        return f"{words}, {size} × your last move, the {way} way"


def _round(number: float) -> float:
    return float(f"{number:.2g}")
