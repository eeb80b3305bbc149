"""`extract`: a filter's resonators, couplings and Q, from its measurement alone."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.coupling import topology as topologies
from tuner.coupling.arrangements import MAX_SOLUTIONS, arrangements
from tuner.coupling.extraction import fit_warnings
from tuner.coupling.extraction.comparison import matrix_adjustments, total_difference
from tuner.coupling.extraction.order import MAX_ORDER
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.solutions import MatrixSolutions, Request
from tuner.coupling.extraction.targets import Target, design_target, measured_target
from tuner.coupling.matrix import CouplingMatrix
from tuner.design import Design, load
from tuner.touchstone import Measurement, MeasurementSource, read_two_port

Reference: TypeAlias = MeasurementSource | Design

_CLEARLY_NEARER, _SLIGHT = 0.9, 0.02
_CLEAR_LOSS_DB, _FINE_TURN = 0.1, 0.001


def extract(
    source: MeasurementSource,
    *,
    order: int | None = None,
    topology: topologies.Topology | None = None,
    solution: int | None = None,
    against: Reference | None = None,
    center: float | None = None,
    bandwidth: float | None = None,
) -> Extraction:
    """`tuner.extract`, for a target that is a measurement or a design."""
    request = Request(order, None if topology is None else topologies.named_pairs(topology), center, bandwidth)
    _require_sensible(request)
    if isinstance(against, str | os.PathLike) and os.fspath(against).lower().endswith(".toml"):
        against = load(against)
    measurement = read_two_port(source, against.impedances if isinstance(against, Design) else None)
    with threadpool_limits(1):  # the matrices are so small that threads only get in each other's way
        if against is None:
            result = MatrixSolutions.of(measurement, request).result(1 if solution is None else solution, request)
            return replace(
                result, notes=(*result.notes, *fit_warnings.about_form(result), *fit_warnings.about_solutions(result))
            )
        if isinstance(against, Design):
            target = design_target(against, measurement, request, solution, is_named=topology is not None)
            return _held_to_mask(replace(_compare(measurement, target), mask=against.mask))
        return _compare(measurement, measured_target(read_two_port(against), request, solution))


def _require_sensible(request: Request) -> None:
    if request.order is not None and not (isinstance(request.order, Integral) and 1 <= request.order <= MAX_ORDER):
        raise InputError(f"the order is {request.order!r}; give the number of resonators, 1 to {MAX_ORDER}")
    for name, hertz in (("center", request.center), ("bandwidth", request.bandwidth)):
        if hertz is not None and not (isinstance(hertz, Real) and 0 < hertz < math.inf):
            raise InputError(f"{name} is {hertz!r}; give a frequency above zero, in Hz")
    if request.named is not None:
        topologies.cross_couplings(request.named, request.order or MAX_ORDER)


def _compare(measurement: Measurement, target: Target) -> Extraction:
    reference, units = target.reference, MatrixSolutions.of(measurement, target.request, target.slope)
    is_cut_short = len(units.models) >= MAX_SOLUTIONS
    if units.crosses is not None and is_cut_short:  # the unit's own may lie beyond those that have a number
        model = units.general.fit.model
        units = replace(units, models=arrangements(model, units.crosses, near=reference.model.rebased(model.band).m))
    # A unit has few faults. The wrong solution spreads each over many entries, and so shows more in all.
    nearest = 1 + int(np.argmin([total_difference(model, reference.model) for model in units.models]))
    result = units.result(
        nearest, target.request._replace(center=reference.center_hz, bandwidth=reference.bandwidth_hz)
    )
    doubts = list(_about_rivals(target, units.models))
    doubts += [] if target.is_matrix else fit_warnings.about_form(replace(result, reference=reference))
    return replace(
        result,
        solution=reference.solution if is_cut_short else nearest,
        reference=reference,
        adjustments=matrix_adjustments(*_differing(result, reference)),
        notes=(*result.notes, *doubts, *fit_warnings.about_reference(result, reference)),
    )


def _differing(result: Extraction, reference: Extraction) -> tuple[CouplingMatrix, CouplingMatrix, Reals]:
    """The two matrices in one band, and the standard deviations of their differences."""
    unit, wanted = (each.model.rebased(reference.band) for each in (result, reference))
    return unit, wanted, np.hypot(result.deviations, reference.deviations)


def _held_to_mask(result: Extraction) -> Extraction:
    """A tight mask can be missed through differences that are otherwise too small to be worth turning."""
    if result.adjustments or not result.mask or result.reference is None:
        return result
    from tuner.verdict.check import check

    margin, wanted = (check(replace(each, mask=result.mask).design).margin_db for each in (result, result.reference))
    if margin >= min(wanted - _CLEAR_LOSS_DB, 0.0):
        note = f"the target itself misses its mask, by {-wanted:.1f} dB"
        return result if wanted >= 0 else replace(result, notes=(*result.notes, note))
    note = f"the differences are small, yet with them the matrix misses the target's mask by {-margin:.1f} dB"
    adjustments = matrix_adjustments(*_differing(result, result.reference), least=_FINE_TURN)
    return replace(result, adjustments=adjustments, notes=(*result.notes, note))


def _about_rivals(target: Target, units: list[CouplingMatrix]) -> Iterator[str]:
    """The unit may hint at how the filter is built, but does not move the target."""
    if len(target.rivals) > 1:
        reference = target.reference
        yield from fit_warnings.about_solutions(reference, f"the response of {reference.measurement.name}")
        distances = [min(total_difference(unit, rival) for unit in units) for rival in target.rivals]
        if min(distances) < _CLEARLY_NEARER * distances[reference.solution - 1] - _SLIGHT:
            nearer = 1 + np.argmin(distances)
            yield f"this unit is nearer to solution {nearer}: if the filter is built that way, name it for every unit"
