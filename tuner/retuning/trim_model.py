"""What all units of one design have in common: the model that is fitted, the trims, and a tuned unit to aim at."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.base.errors import InputError
from tuner.built_units import Production
from tuner.circuit.circuit import Part
from tuner.circuit.mask import Limit, mask_span
from tuner.design import Design
from tuner.fitting.model import FitModel
from tuner.fitting.unknowns import Prior, Unknown, is_unstated, natural_size, prior_of_a_unit, usual
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.method_auto import auto_search
from tuner.tuning.problem import DesignPoint, Problem
from tuner.verdict.next_steps import can_trim

_POINTS_IN_A_BAND = 48


def require_trims(design: Design) -> None:
    design.require_mask()
    if not can_trim(design):
        cure = 'give each parameter that the bench can adjust trim = "both", "down" or "up", with min and max'
        with design.locating_errors():
            raise InputError(f"nothing can be trimmed; {cure}", keys=("parameters",))


class TrimModel:
    """`unit` is the design with a parameter for everything in which a built unit may differ from it.

    The T trims have `names` among those, `parts` that say whose they are, and `low` and `high` ends to their ranges.
    `doubt` widens what is assumed of the values that have no tolerance, whose causes are `is_unstated`. `added` holds
    further values to fit, which the design lacks.
    """

    def __init__(
        self, design: Design, *, add_loss: bool = False, doubt: float = 1.0, added: Sequence[tuple[Unknown, Prior]] = ()
    ) -> None:
        hertz = sum(mask_span(design.mask)) / 2 or 1.0
        unknowns = usual(design, add_loss=add_loss)
        sizes = [natural_size(unknown.parameter.dimension, design.impedances[0], hertz) for unknown in unknowns]
        priors = [(u, prior_of_a_unit(u, size, doubt)) for u, size in zip(unknowns, sizes, strict=True)]
        self.priors = [*priors, *added]
        self.model = model = FitModel(design, self.priors)
        self.is_unstated = model.effects[[is_unstated(u) and u in unknowns for u in model.unknowns]].any(axis=0)
        self.design, self.unit = design, model.design
        self.trims = np.flatnonzero([bool(unknown.parameter.trim) for unknown in model.unknowns])
        own = [(model.unknowns[i], model.owners[i]) for i in self.trims]
        self.names, self.columns = tuple(model.names[i] for i in self.trims), model.columns[self.trims]
        self.parts = tuple(Part(owner or unknown.users[0], unknown.name) for unknown, owner in own)
        self.ways = np.array([unknown.parameter.trim for unknown, _ in own])
        self.steps = np.array([unknown.parameter.trim_step or 0.0 for unknown, _ in own])
        self.low, self.high = np.array([*map(Production(design).reach_of, self.parts)]).T
        limits = [limit for limit in design.mask if limit.is_passband] or design.mask
        bands = dict.fromkeys((limit.from_hz, limit.to_hz) for limit in limits)
        self.passband = np.concatenate([np.linspace(*band, _POINTS_IN_A_BAND) for band in bands])

    def problem(
        self, low: Reals, high: Reals, chosen: tuple[int, ...] | None = None, reserves_db: Reals | None = None
    ) -> Problem:
        """The search over these trims (all, by default) within these ranges (T,), with each limit so much tighter."""
        movable = [i for i in (range(len(low)) if chosen is None else chosen) if low[i] < high[i]]
        unit = self.unit
        if reserves_db is not None:
            unit = replace(unit, mask=tuple(map(_tightened, unit.mask, reserves_db.tolist())))
            vars(unit)["solver"] = self.unit.solver  # a plan does not depend on the mask
        return Problem(unit, {self.names[i]: (low[i], high[i]) for i in movable})

    @cached_property
    def reference(self) -> DesignPoint:
        """A unit with no deviation, trimmed at its best. A design that is made long, to be ground, is not that."""
        problem = self.problem(self.low, self.high)
        point = problem.assess(self.unit.row[0])
        if point.score < 0:
            point = maximise_margin(problem, problem.start, tolerance_db=1e-3)
        return point if point.score >= 0 else auto_search(problem, problem.start, 0)

    def overlaps(self, row: Reals) -> Reals:
        """The products (G, G) of what the model's values do to S in the passband."""
        gradient = self.unit.solver.solve(row[None], self.passband, self.model.names).gradient[0]
        effects = np.nan_to_num(np.ascontiguousarray(gradient).reshape(len(gradient), -1).view(np.float64))
        return np.asarray(effects @ effects.T)

    def compensated(self, row: Reals) -> Reals:
        """The trims (T,) at which, to first order, the unit `row` has the reference's response."""
        aim = self.reference.row
        others = (row - aim)[self.model.columns]
        others[self.trims] = 0
        return np.asarray(aim[self.columns] - undoing(self._reference_overlaps, self.trims) @ others)

    @cached_property
    def _reference_overlaps(self) -> Reals:
        return self.overlaps(self.reference.row)


def _tightened(limit: Limit, db: float) -> Limit:
    if limit.is_delay:
        return replace(limit, level=limit.level * 10 ** (-db / 20))
    return replace(limit, level=limit.level - db if limit.kind.startswith("max") else limit.level + db)


def undoing(overlaps: Reals, chosen: Integers) -> Reals:
    """How far each chosen value must move to have the same effect as a unit move of each value, (C, G)."""
    own = overlaps[np.ix_(chosen, chosen)]
    return np.asarray(np.linalg.solve(own + np.diag(1e-5 * own.diagonal() + 1e-100), overlaps[chosen]))
