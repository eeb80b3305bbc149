"""Judges units as their continuous bands would, with as few frequencies as that takes.

Each unit meets a screen on a coarse grid. One that it cannot be sure of goes on to a fine grid, and at last to the
exact search. So does a random sample of the others: if the search then disagrees, the whole job is done again with a
stricter inspector.
"""

import zlib
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from itertools import combinations
from typing import NamedTuple, Self, TypeVar

import numpy as np

from tuner.base.arrays import Flags, Reals
from tuner.built_units import Production, Stream
from tuner.design import Design
from tuner.solver.threads import one_blas_thread
from tuner.tolerance.response_surface import SURFACE_PILOTS, SURFACE_SCALE, ResponseSurface
from tuner.tolerance.screen import Bounds, Screen
from tuner.verdict.first_panels import corners_of
from tuner.verdict.margins import drift_of, exact_margins, lowest_between
from tuner.verdict.traces import traces_of
from tuner.verdict.worst_point import require_few_resonances

T = TypeVar("T")

NO_ANSWER_DB = 400.0  # by this much a unit fails whose circuit has no finite response
AUDITED_SHARE, _FEWEST_AUDITED = 1 / 512, 16
_OPTIMISM_DB = 0.002  # the most by which a margin that is given may lie above its lower bound
_VAGUE_DB = 0.1  # the widest bounds on a unit's margin
_ROUNDING_DB, _DISAGREEMENT_DB = 1e-5, 1e-3
_STRICT_SLACK_DB = 0.05
_PILOTS = 160
_PILOT_SCALES = np.r_[0, np.full(63, 1.2), np.linspace(1.2, 3, _PILOTS - 64)]  # of the tolerances
_UNSEEN_SHARE = 0.003
_CROWD = 128
_MANY_UNITS = 4000  # they repay a response surface
_TRIAL_UNITS, _CHECKED_UNITS = 512, 48
_CROSS_SECTION_NS = 20_000  # a printed element's fields are solved anew for each unit
_PANEL_NS, _SLOW_NS = 2000, 8000

# From a screen's bounds to the limits (L, N) that it leaves open.
Question = Callable[[Bounds], Flags]


def _open_margins(bounds: Bounds) -> Flags:
    """The verdict is in doubt, or the limit may be the unit's worst and its margin is vague."""
    most, _, least = bounds
    is_decided = (least > _ROUNDING_DB) | (most < -_ROUNDING_DB)
    return np.asarray(~(is_decided & (least > np.fmin.reduce(most) - _VAGUE_DB)))


def _open_verdicts(bounds: Bounds) -> Flags:
    """The limit may fail, on a unit that no other is sure to fail."""
    return np.asarray(~(bounds.least > _ROUNDING_DB) & ~(bounds.most < -_ROUNDING_DB).any(axis=0))


def _open_estimates(bounds: Bounds) -> Flags:
    return np.asarray(~(bounds.least > bounds.estimate - _VAGUE_DB - 0.1 * np.abs(bounds.estimate)))


class Disagreement(Exception):
    """The exact search put a margin outside the bounds that a screen was sure of."""


class Stage(NamedTuple):
    """One try at a unit, for `cost` nanoseconds. Its bounds are widened by `slack` (L, 1), in dB."""

    bounds: Callable[[Reals], Bounds]
    cost: float
    slack: Reals = np.zeros((1, 1))


class Inspector:
    """Judges rows (N, P) of `production.unit`. It is quickest near the design's values, or near the row `nominal`.

    Its screens are first compared with the exact search on `checked` units. If it is to judge many `units`, it
    takes longer to prepare. `cost` is the work for a typical unit, in nanoseconds of a common processor. Budgets are
    set by it and not by a clock, so that a seed always gives the same answer.
    """

    @one_blas_thread()
    def __init__(
        self, production: Production, nominal: Reals | None = None, *, checked: int = _CHECKED_UNITS, units: int = 0
    ) -> None:
        self.unit = unit = production.unit
        traces, self.strictness = traces_of(unit.mask), 0
        self._band_of = traces.band_of_limit
        self._limits_of = self._band_of[:, None] == np.arange(len(traces.to_hz))
        deviations = production.deviations(0, _PILOTS + max(_TRIAL_UNITS, checked), Stream.PILOT)
        deviations[:_PILOTS] *= _PILOT_SCALES[:, None]
        deviations[_PILOTS::4] *= 1.5  # the rare units far out are the likeliest to be misjudged
        pilots, trial = np.split(production.values(deviations, nominal), [_PILOTS])
        self._drift = drift_of(unit)
        pilots = self._drift.in_turn(pilots)
        self._crowd = trial[:_CROWD] if unit.solver.netlist.derived else None
        panels = _panels(unit, pilots[:1])
        self._share_of_band = panels / panels.sum()
        self.screen = screen = Screen(self._drift.watched, pilots)
        fields = _CROSS_SECTION_NS * len(unit.solver.netlist.derived)
        self._exact_cost = fields + float(panels.sum()) * (_PANEL_NS + 16 * screen.sampler.nodal_cost)
        stages = [Stage(grid.bounds, fields + grid.cost + screen.cost) for grid in screen.grids]
        self.has_surface = bool(stages) and stages[0].cost > _SLOW_NS and units > _MANY_UNITS
        if self.has_surface:
            stages[:0], checked = _on_a_surface(production, nominal, screen), len(trial)
        elif self._exact_cost > 10 * _SLOW_NS:
            trial = trial[: 2 * checked]
        self.stages, self.cost = self._cheapest(stages, trial, checked) if stages else ([], 0.0)
        self.cost = (self.cost or self._exact_cost) * len(self._drift.factors) + 60 + 12 * len(production.variables)

    def _cheapest(self, stages: list[Stage], trial: Reals, checked: int) -> tuple[list[Stage], float]:
        """The stages that together judge the trial units at the least cost, and that cost for one unit.

        Each gets slack for how far it misses the last stage, and the exact search on the first `checked` units.
        """
        tried, trial = [], trial if self.unit.temperature else self.unit.solver.inputs(self._inputs(trial))
        exact = self._exact(trial[:checked])
        found = [self.bounds(stage, trial) for stage in stages]
        for stage, bounds in zip(stages, found, strict=True):
            truth = np.hstack([exact, np.clip(bounds.estimate, found[-1].least, found[-1].most)[:, checked:]])
            slack = 4 * _beyond(bounds, truth).max(axis=1, keepdims=True)
            slack[slack < _DISAGREEMENT_DB] = 0
            is_open = _open_margins(bounds.widened(slack))
            tried.append((stage._replace(slack=slack), is_open))

        def cost_of(route: Sequence[tuple[Stage, Flags]]) -> float:
            cost, left, doubt = 0.0, np.ones((len(exact), len(trial)), bool), 1.0
            for stage, is_open in route:  # the trial is too small to show the last few units that a stage leaves
                cost += max(left.any(axis=0).mean(), doubt) * stage.cost
                left, doubt = left & is_open, _UNSEEN_SHARE * doubt
            return float(cost + (max(self._exact_share(left), doubt) + AUDITED_SHARE) * self._exact_cost)

        best = min((route for size in range(len(tried) + 1) for route in combinations(tried, size)), key=cost_of)
        return [stage for stage, _ in best], cost_of(best)

    def _exact_share(self, is_open: Flags) -> float:
        return float((is_open.T @ self._limits_of).mean(axis=0) @ self._share_of_band)

    def tightened(self) -> Self:
        """Once, it keeps only its finest stage, with wide slack. Twice, it leaves every unit to the exact search."""
        stricter = copy(self)
        stricter.strictness += 1
        kept = self.stages[-1:] if self.strictness == 0 else []
        stricter.stages = [stage._replace(slack=10 * stage.slack + _STRICT_SLACK_DB) for stage in kept]
        return stricter

    def audited(self, job: Callable[[Self], T]) -> T:
        """What `job` makes of this inspector, or of the first stricter one with which the exact search agrees."""
        try:
            return job(self)
        except Disagreement:
            return self.tightened().audited(job)

    def affordable(self, seconds: float) -> int:
        """How many units can be judged in about that time."""
        return int(1e9 * seconds / self.cost)

    def round_count(self, seconds: float, most: int) -> int:
        """Likewise, but 1, 2 or 5 times a power of ten, from 1000 up to `most`."""
        counts = (digit * 10**power for power in range(3, 10) for digit in (1, 2, 5))
        limit = max(min(self.affordable(seconds), most), 1000)
        return int(max(count for count in counts if count <= limit))

    def margins(self, values: Reals) -> Reals:
        """Each limit's margin in dB (L, N). Every sign is that of the continuous band. May raise `Disagreement`."""
        return self._judge(values, _open_margins, is_audited=True)

    def passes(self, values: Reals) -> Flags:
        """Whether each unit meets the mask. This is quicker for units that are far from it."""
        return np.asarray((self._judge(values, _open_verdicts, is_audited=True) >= 0).all(axis=0))

    def estimates(self, values: Reals) -> Reals:
        """Like `margins`, but smooth in the values, not audited, and not to be trusted within a tenth of a dB of 0."""
        return self._judge(values, _open_estimates, is_audited=False)

    def _inputs(self, values: Reals) -> Reals:
        """A field solution is interpolated only in a crowd of boards, so a few units get the company of the pilots."""
        if self._crowd is None or values.shape[1] > self._crowd.shape[1] or not 8 < len(values) < 4 * _CROWD:
            return values
        return self.unit.solver.inputs(np.vstack([values, self._crowd]))[: len(values)]

    def bounds(self, stage: Stage, values: Reals) -> Bounds:
        """What one stage says, with its slack, of the worst over the temperatures."""
        if self.unit.temperature is None:
            most, estimate, least = stage.bounds(self._inputs(values))
        else:
            each = np.array([stage.bounds(self._inputs(values * factors)) for factors in self._drift.factors])
            own, lows = slice(len(self.unit.mask)), each[:, 2].min(axis=0)
            most, estimate = np.fmin.reduce(each[:, 0, own]), each[:, 1, own].min(axis=0)
            if len(each) > 1:
                lows -= each[:, 1].min(axis=0) - lowest_between(each[:, 1]).min(axis=0)
            least = self._drift.folded(lows)
        return Bounds(most, estimate, least).widened(stage.slack)

    def _exact(self, values: Reals, wanted: Flags | None = None) -> Reals:
        values = values if self.unit.temperature else self._inputs(values)
        return np.asarray(np.maximum(exact_margins(self.unit, values, wanted).margin_db.T, -NO_ANSWER_DB))

    def _judge(self, values: Reals, question: Question, *, is_audited: bool) -> Reals:
        if not self.stages:
            return self._exact(values)
        bounds = self.bounds(self.stages[0], values)
        is_open = question(bounds)
        for stage in self.stages[1:]:
            if (left := np.flatnonzero(is_open.any(axis=0))).size:
                closer = self.bounds(stage, values[left])
                is_open[:, left] = question(closer)
                for bound, part in zip(bounds, closer, strict=True):
                    bound[:, left] = part
        is_sent = np.array(is_open.any(axis=0))
        audited = _audit_sample(values) if is_audited else np.empty(0, np.int64)
        is_sent[audited] = True
        # An unknown lower bound is on a unit that fails another limit, where only `passes` leaves it.
        margins = np.fmin(bounds.estimate, bounds.least + _OPTIMISM_DB) if is_audited else bounds.estimate
        if (left := np.flatnonzero(is_sent)).size:
            wanted = is_open[:, left].T @ self._limits_of
            wanted[np.searchsorted(left, audited)] = True
            exact, is_known = self._exact(values[left], wanted), wanted.T[self._band_of]
            beyond = _beyond(Bounds(*(bound[:, left] for bound in bounds)), exact)
            if is_audited and (beyond[is_known & ~is_open[:, left]] > _DISAGREEMENT_DB).any():
                raise Disagreement
            margins[:, left] = np.where(is_known, exact, margins[:, left])
        return margins


def _panels(design: Design, row: Reals) -> Reals:
    """What the exact search costs in each band, in plain panels. Group delay and tabulated parts cost more."""
    traces, corners = traces_of(design.mask), corners_of(design)
    counts = np.searchsorted(corners, traces.to_hz) - np.searchsorted(corners, traces.from_hz)
    is_timed = np.isin(np.arange(len(counts)), traces.band[traces.is_delay])
    panels = require_few_resonances(design, row) + 0.3
    return np.asarray(np.where(is_timed, 2, 1) * (panels + 0.3 * counts + 10 * (counts > 0)))


def _on_a_surface(production: Production, nominal: Reals | None, screen: Screen) -> list[Stage]:
    deviations = production.deviations(1, SURFACE_PILOTS, Stream.PILOT) * SURFACE_SCALE
    try:
        surface = ResponseSurface(screen, drift_of(production.unit).in_turn(production.values(deviations, nominal)))
    except np.linalg.LinAlgError:
        return []
    return [
        Stage(partial(grid.bounds, sampled=surface.sampled), grid.cost + surface.cost) for grid in screen.grids[-1:]
    ]


def _beyond(bounds: Bounds, exact: Reals) -> Reals:
    """How far the exact margins lie outside the bounds. Nothing counts where both are over 60 dB from zero."""
    outside = np.fmax(np.fmax(bounds.least - exact, exact - bounds.most), 0)
    is_far = np.minimum(np.abs(exact), np.abs(bounds.estimate)) > 60
    return np.where(is_far & (exact * bounds.estimate > 0), 0, outside)


def _audit_sample(values: Reals) -> np.ndarray:
    """Rows drawn at random, but the same for the same values on any machine of a cluster."""
    generator = np.random.default_rng(zlib.crc32(values[:1].astype(np.float32).tobytes()))
    count = generator.binomial(len(values), AUDITED_SHARE)
    return generator.integers(len(values), size=max(count, _FEWEST_AUDITED) if len(values) >= 512 else count)
