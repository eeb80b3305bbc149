"""`extract`: a filter's resonators, couplings and Q, from its measurement alone."""

import math
import os
from dataclasses import replace
from itertools import product
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.base.errors import InputError
from tuner.circuit.mask import mask_span
from tuner.coupling import topology as topologies
from tuner.coupling.extraction import fit_warnings
from tuner.coupling.extraction.comparison import matrix_adjustments, total_difference
from tuner.coupling.extraction.order import MAX_ORDER
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.solutions import MatrixSolutions, Request
from tuner.coupling.matrix import LowpassMapping
from tuner.design import Design, load
from tuner.touchstone import Measurement, MeasurementSource, read_two_port

Reference: TypeAlias = MeasurementSource | Design


def extract(
    source: MeasurementSource,
    *,
    order: int | None = None,
    topology: topologies.Topology = "folded",
    solution: int | None = None,
    against: Reference | None = None,
    center: float | None = None,
    bandwidth: float | None = None,
) -> Extraction:
    """Fit a coupling matrix to a band-pass filter's measurement. InputError says why, if there is none that fits.

    `order` is the number of resonators, and is found from the fit if left out. `topology` is "folded", "inline", or the
    cross couplings, such as "1-3,4-6" or [(1, 3), (4, 6)]; `solution` picks one where several matrices have it.
    `against` is a good unit's measurement or a design, and brings `adjustments`. `center` and `bandwidth`, in Hz, are
    what offsets and the matrix refer to: by default the median resonator's frequency and the 3 dB width.
    """
    request = Request(order, topologies.named_pairs(topology), center, bandwidth)
    _require_sensible(request)
    if isinstance(against, str | os.PathLike) and os.fspath(against).lower().endswith(".toml"):
        against = load(against)
    measurement = read_two_port(source, against.impedances if isinstance(against, Design) else None)
    with threadpool_limits(1):  # the matrices are so small that threads only get in each other's way
        if against is None:
            return MatrixSolutions.of(measurement, request).result(1 if solution is None else solution, request)
        if isinstance(against, Design):
            return replace(
                _compare(measurement, _simulated(against, measurement), request, solution), mask=against.mask
            )
        return _compare(measurement, read_two_port(against), request, solution)


def _require_sensible(request: Request) -> None:
    if request.order is not None and not (isinstance(request.order, Integral) and 1 <= request.order <= MAX_ORDER):
        raise InputError(f"the order is {request.order!r}; give the number of resonators, 1 to {MAX_ORDER}")
    for name, hertz in (("center", request.center), ("bandwidth", request.bandwidth)):
        if hertz is not None and not (isinstance(hertz, Real) and 0 < hertz < math.inf):
            raise InputError(f"{name} is {hertz!r}; give a frequency above zero, in Hz")
    if request.named is not None:
        topologies.cross_couplings(request.named, request.order or MAX_ORDER)


def _simulated(design: Design, like: Measurement) -> Measurement:
    """The design's response around its passband, or else over the measurement's sweep."""
    low, high = like.f[0], like.f[-1]
    if passing := [limit for limit in design.mask if limit.is_passband and limit.to_hz > limit.from_hz]:
        near_low, near_high = LowpassMapping.between(*mask_span(passing)).hertz(np.array([-12.0, 12.0]))
        low, high = (near_low, near_high) if near_low > 0 else (low, high)
    name = (design.source.name if design.source else None) or design.title or "the design"
    with design.locating_errors():
        return replace(read_two_port(design.network(np.linspace(low, high, 4001))), name=name)


def _compare(measurement: Measurement, good: Measurement, request: Request, solution: int | None) -> Extraction:
    targets = MatrixSolutions.of(good, request)
    like = targets.general.fit.model
    shared = request._replace(order=like.order, center=request.center or like.band.center)
    units = MatrixSolutions.of(measurement, shared, like.band.slope)
    solutions = range(1, len(targets.models) + 1) if solution is None else [solution]
    # A unit has few faults. The wrong solution spreads each over many entries, and so shows more in all.
    theirs, ours = min(
        product(solutions, range(1, len(units.models) + 1)),
        key=lambda pair: total_difference(units.chosen(pair[1]), targets.chosen(pair[0])),
    )
    reference = targets.result(theirs, request)
    result = units.result(ours, request._replace(center=reference.center_hz, bandwidth=reference.bandwidth_hz))
    unit, target = (each.model.rebased(reference.band) for each in (result, reference))
    return replace(
        result,
        reference=reference,
        adjustments=matrix_adjustments(unit, target, np.hypot(result.deviations, reference.deviations)),
        notes=(*result.notes, *fit_warnings.about_reference(result, reference)),
    )
