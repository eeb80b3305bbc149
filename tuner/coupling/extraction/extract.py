"""`extract`: a filter's resonators, couplings and Q, from its measurement alone."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.base.errors import InputError
from tuner.coupling import topology as topologies
from tuner.coupling.arrangements import MAX_SOLUTIONS, arrangements
from tuner.coupling.extraction import fit_warnings
from tuner.coupling.extraction.comparison import total_difference
from tuner.coupling.extraction.folded_fit import OrderError
from tuner.coupling.extraction.mask_causes import held_to_mask, turns
from tuner.coupling.extraction.order import MAX_ORDER
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.solutions import MatrixSolutions, Request
from tuner.coupling.extraction.targets import Target, design_target, measured_target
from tuner.coupling.matrix import CouplingMatrix
from tuner.coupling.sections import sections_of
from tuner.design import Design, load
from tuner.touchstone import Measurement, MeasurementSource, read_two_port

Reference: TypeAlias = MeasurementSource | Design

_CLEARLY_NEARER, _SLIGHT, _ROUNDING = 0.9, 0.02, 1e-4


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
            return held_to_mask(replace(_compare(measurement, target), mask=against.mask))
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
    reference, units = target.reference, _fitted_like(measurement, target)
    numbered = units.models
    units = replace(units, target=reference.model, models=[*numbered, *_unnumbered(units, reference.model)])
    # A unit has few faults. The wrong solution spreads each over many entries, and so shows more in all.
    differences = np.array([total_difference(model, reference.model) for model in units.models])
    nearest = 1 + int(np.argmax(differences <= differences.min() + _ROUNDING))
    result = units.result(
        nearest, target.request._replace(center=reference.center_hz, bandwidth=reference.bandwidth_hz)
    )
    is_numbered = nearest <= len(numbered)
    result = replace(
        result,
        solution=nearest if is_numbered else reference.solution,
        solutions=len(numbered) if is_numbered else max(len(numbered), reference.solutions),
        reference=reference,
        adjustments=turns(result, reference),
    )
    doubts = [*_about_rivals(target, units.models), *(() if target.is_matrix else fit_warnings.about_form(result))]
    return replace(result, notes=(*result.notes, *doubts, *fit_warnings.about_reference(result, reference)))


def _unnumbered(units: MatrixSolutions, target: CouplingMatrix) -> list[CouplingMatrix]:
    """The unit's own solution may lie beyond those that have a number, or have been left out for its strays."""
    crosses, model = units.crosses or [], units.general.fit.model
    if len(units.models) < MAX_SOLUTIONS and all(section.is_complete for section in sections_of(crosses)):
        return []
    return arrangements(model, crosses, near=target.rebased(model.band).m)


def _fitted_like(measurement: Measurement, target: Target) -> MatrixSolutions:
    """The target fixes the order, so another one is no cure."""
    try:
        return MatrixSolutions.of(measurement, target.request, target.slope)
    except OrderError as error:
        order, name = target.reference.order, Path(target.reference.measurement.name).name
        cure = "check that the target is for this filter"
        if error.shown < order:
            cure += "; if it is, a resonator is far off tune: bring it nearer to the band, and measure again"
        message = f"shows {error.shown} resonator{'s' * (error.shown != 1)}, but the target {name} has {order}; {cure}"
        raise InputError(message, error.file) from None


def _about_rivals(target: Target, units: list[CouplingMatrix]) -> Iterator[str]:
    """The unit may hint at how the filter is built, but does not move the target."""
    if len(target.rivals) > 1:
        reference = target.reference
        yield from fit_warnings.about_solutions(reference, f"the response of {reference.measurement.name}")
        distances = [min(total_difference(unit, rival) for unit in units) for rival in target.rivals]
        if min(distances) < _CLEARLY_NEARER * distances[reference.solution - 1] - _SLIGHT:
            nearer = 1 + np.argmin(distances)
            yield f"this unit is nearer to solution {nearer}. If it is built that way, add --solution {nearer}"
