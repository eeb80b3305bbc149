"""Space mapping: tune the fast model, aligned with the last full-wave result, until that result meets the mask."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tuner.base.errors import InputError
from tuner.base.results import Block, Listing, Note, Progress, margin_cell, signed_db
from tuner.circuit.mask import Limit
from tuner.design import Design
from tuner.fullwave.full_wave import FullWaveResult, full_wave, part_of
from tuner.fullwave.model_alignment import Alignment, align_model
from tuner.fullwave.openems import OpenEMS
from tuner.microstrip.elements import the_hairpin, warn_if_mapped
from tuner.solver.element_models import require_valid_models
from tuner.synthesis.hairpin_curves import on_scratch_designs
from tuner.tuning.tune import tune
from tuner.verdict.check import CheckResult, LimitMargin, check
from tuner.verdict.next_steps import can_move

if TYPE_CHECKING:
    from tuner.touchstone import MeasurementSource

_POOR_FIT, _NO_FIT = 0.05, 0.2
_LEAST_GAIN_DB = 0.02


@dataclass(frozen=True, repr=False)
class RefineResult(CheckResult):
    """`limits` are those of the best of `runs`, never a prediction.

    `design` has that run's dimensions, unless a measurement was given: then it has the ones to try next, for which
    `predicted_margin_db` stands. `mapped` is `design` with the fast model aligned to the best run.
    """

    runs: tuple[CheckResult, ...]
    mapped: Design
    fit_rms: float
    predicted_margin_db: float
    confirmed: bool

    @property
    def seconds(self) -> float:
        """In the full-wave solver, cached runs included."""
        return sum(run.seconds for run in self.runs if isinstance(run, FullWaveResult))

    def to_dict(self) -> dict[str, Any]:
        runs = [{"values": run.values, "margin_db": run.margin_db} for run in self.runs]
        figures = {"seconds": self.seconds, "fit_rms": self.fit_rms, "predicted_margin_db": self.predicted_margin_db}
        return super().to_dict() | {"runs": runs, "confirmed": self.confirmed} | figures

    def _history(self) -> Listing:
        moving = {name: parameter for name, parameter in self.design.parameters.items() if parameter.tunable}

        def row(label: str, design: Design, last: Note) -> list[str | Note]:
            return [label, *(parameter.show(design.values[name]) for name, parameter in moving.items()), last]

        rows = [row(str(number), run.design, margin_cell(run.margin_db)) for number, run in enumerate(self.runs, 1)]
        if not self.confirmed:
            rows.append(row("next", self.design, Note(f"({signed_db(self.predicted_margin_db)})")))
        return Listing("Runs", ("run", *moving, "margin"), rows)

    def action(self) -> str:
        if not self.confirmed:
            promise = f"The next dimensions should give {signed_db(self.predicted_margin_db)}"
            return f"{promise}: simulate or build them to see."
        if self.met:
            return "Write the layout of the refined design with `tuner export`, and build it."
        if self.predicted_margin_db >= 0:
            return "Run `tuner refine` again on the refined design, because the aligned model can meet the mask."
        return "Relax that limit, or widen `min` and `max` of the dimensions, and refine again."

    def findings(self) -> list[Block]:
        return [self._history(), *super().findings()]

    def details(self) -> list[Block]:
        time = f"openEMS took {self.seconds:.0f} s in all. " if self.seconds else ""
        fit = Note(f"{time}The aligned fast model is within {self.fit_rms:.3f} rms of this response.")
        return [*super().details(), fit]


def refine(
    design: Design,
    measured: "MeasurementSource | None" = None,
    *,
    solver: "OpenEMS | Callable[[Design], MeasurementSource] | None" = None,
    runs: int = 6,
    margin_db: float = 0.0,
    progress: Progress | None = None,
) -> RefineResult:
    """Move a hairpin filter's dimensions until its full-wave response meets the mask by `margin_db`, in at most `runs`.

    `solver` may be a function that simulates a design some other way. With `measured`, the response of the present
    dimensions from another solver or from a board, nothing is run and one step is taken.
    """
    the_hairpin(design)
    warn_if_mapped(design)
    require_valid_models(design)
    if runs < 1 or not 0 <= margin_db < math.inf:
        raise InputError("runs must be 1 or more, and the margin 0 dB or more; change them")
    if not can_move(design):
        with design.locating_errors():
            raise InputError("no dimension may move; give parameters a min and a max", keys=("parameters",))
    done: list[tuple[CheckResult, Alignment]] = []

    def report(share: float, _: str) -> None:
        part_of(progress, len(done), runs)(share)

    while True:
        if measured is not None or callable(solver):
            run = check(design, solver(design) if measured is None and callable(solver) else measured)
        else:
            run = full_wave(design, solver=solver, progress=report)
        assert run.measurement is not None
        with on_scratch_designs():
            alignment = align_model(design, run.measurement)
            done.append((run, alignment))
            if measured is not None and alignment.rms > _NO_FIT:
                fault = f"is not the response of this filter (the model misses it by {alignment.rms:.2f} rms at best)"
                raise InputError(f"{fault}; check the file, and that the design is the one built", run.measurement.name)
            if run.margin_db >= margin_db or (len(done) == runs and measured is None) or alignment.rms > _NO_FIT:
                break
            tuned = _tuned(_with_residual_in_mask(alignment.design, run), margin_db)
        if tuned.margin_db < max(tried.margin_db for tried, _ in done) + _LEAST_GAIN_DB:
            break
        design = design.with_values(tuned.values)
        if measured is not None:
            return _result(done, design, tuned.margin_db)
    return _result(done)


def _tuned(model: Design, margin_db: float) -> CheckResult:
    """The alignment holds best nearby, so the search goes farther only if it must."""
    near = tune(model, method="local")
    return near if near.margin_db >= margin_db else tune(near.design)


def _with_residual_in_mask(model: Design, run: CheckResult) -> Design:
    """What the aligned model still misses at each limit is taken to stay, and the limit is moved by it."""
    return replace(model, mask=tuple(map(_moved_limit, run.limits, check(model).limits)))


def _moved_limit(true: LimitMargin, modelled: LimitMargin) -> Limit:
    limit = true.limit
    if limit.kind.startswith("max"):
        share = min(limit.level / max(true.worst, 1e-30), 1.0)  # far outside a limit, only a part of the miss stays
        return replace(limit, level=max(limit.level - share * (true.worst - modelled.worst), 0.3 * limit.level))
    # Leakage adds to a small signal in amplitude, not in dB.
    allowed, found, expected = (10 ** (-level / 20) for level in (limit.level, true.worst, modelled.worst))
    return replace(limit, level=-20 * math.log10(min(max(allowed - found + expected, 0.3 * allowed), 1.0)))


def _result(
    done: list[tuple[CheckResult, Alignment]], proposed: Design | None = None, predicted: float | None = None
) -> RefineResult:
    best, alignment = max(done, key=lambda step: step[0].margin_db)
    design, notes = proposed or best.design, list(best.notes)
    require_valid_models(design)
    if alignment.rms > _POOR_FIT:
        notes.append("The fast model fits this response poorly; look for a case resonance, a fault, or a wrong file.")
    model, name = alignment.design.with_values(design.values), the_hairpin(design)
    return RefineResult(
        design,
        best.limits,
        tuple(run for run, _ in done),
        replace(model, elements={**model.elements, name: replace(model.elements[name], mapped=True)}),
        alignment.rms,
        best.margin_db if predicted is None else predicted,
        confirmed=proposed is None,
        measurement=best.measurement,
        notes=tuple(notes),
    )
