"""`extract`: a filter's resonators, couplings and Q, from its measurement alone."""

import math
import os
from dataclasses import replace
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.circuit.errors import InputError
from tuner.circuit.mask import mask_span
from tuner.circuit.touchstone import Measurement, MeasurementSource, read_two_port
from tuner.measured.extraction import doubts, losses
from tuner.measured.extraction import topology as topologies
from tuner.measured.extraction.arranging import fit_arrangement
from tuner.measured.extraction.comparison import adjustments
from tuner.measured.extraction.fitting import FoldedFit, fit_folded
from tuner.measured.extraction.model import Band, Pair
from tuner.measured.extraction.order import MAX_ORDER
from tuner.measured.extraction.refining import Fit
from tuner.measured.extraction.result import Extraction
from tuner.measured.extraction.samples import Samples
from tuner.solver.design import Design, load

Reference: TypeAlias = MeasurementSource | Design

# In the folded form, an entry of the normalised matrix below this is a stray. A wide filter's couplings change over its
# band, which looks like strays of the order of its fractional bandwidth.
_LEAST_CROSS_COUPLING = 0.01


class _Request(NamedTuple):
    order: int | None
    named: list[tuple[str, str]] | None
    solution: int
    center: float | None
    bandwidth: float | None


def extract(
    source: MeasurementSource,
    *,
    order: int | None = None,
    topology: topologies.Topology = "folded",
    solution: int = 1,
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
    request = _Request(order, topologies.named_pairs(topology), solution, center, bandwidth)
    _require_sensible(request)
    if isinstance(against, str | os.PathLike) and os.fspath(against).lower().endswith(".toml"):
        against = load(against)
    measurement = read_two_port(source, against.impedances if isinstance(against, Design) else None)
    with threadpool_limits(1):  # the matrices are so small that threads only get in each other's way
        if against is None:
            return _diagnose(measurement, request)
        if isinstance(against, Design):
            return replace(_compare(measurement, _simulated(against, measurement), request), mask=against.mask)
        return _compare(measurement, read_two_port(against), request)


def _require_sensible(request: _Request) -> None:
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
        near_low, near_high = Band.between(*mask_span(passing)).hertz(np.array([-12.0, 12.0]))
        low, high = (near_low, near_high) if near_low > 0 else (low, high)
    name = (design.source.name if design.source else None) or design.title or "the design"
    with design.locating_errors():
        return replace(read_two_port(design.network(np.linspace(low, high, 4001))), name=name)


def _compare(unit: Measurement, good: Measurement, request: _Request) -> Extraction:
    reference = _diagnose(good, request)
    shared = request._replace(order=reference.order, center=reference.center_hz, bandwidth=reference.bandwidth_hz)
    result = _diagnose(unit, shared, reference)
    models = (each.model.rebased(reference.band) for each in (result, reference))
    return replace(
        result,
        reference=reference,
        adjustments=adjustments(*models, np.hypot(result.deviations, reference.deviations)),
        notes=(*result.notes, *doubts.about_reference(result, reference)),
    )


def _diagnose(measurement: Measurement, request: _Request, reference: Extraction | None = None) -> Extraction:
    try:
        general = fit_folded(Samples.of(measurement), request.order, request.center)
        fit, crosses, solutions = _arranged(general, request, reference)
        doubts.require_determined(fit, is_named=request.named is not None)
        band = _band(fit, general, request)
    except InputError as error:
        error.file = measurement.name
        raise
    fitted = fit.model.with_positive_main_line()
    model = losses.with_connectors_counted(general.near_band, fitted)
    deviations = np.zeros(model.m.shape)
    for pair, deviation in fit.deviations.items():
        deviations[pair] = deviation
    names = ",".join(topologies.pair_name(pair, model.order) for pair in crosses)
    result = Extraction(
        measurement=measurement,
        model=model,
        band=band,
        deviations=deviations * model.band.width / band.width,
        topology="folded" if request.named is None else names or "inline",
        crosses=tuple(crosses),
        solutions=solutions,
        fit_rms=general.near_band.rms(model),
        fit_span_hz=(float(general.near_band.f[0]), float(general.near_band.f[-1])),
        order_evidence=general.evidence,
    )
    return replace(result, notes=(*measurement.notes, *doubts.about(result, fitted, request.solution)))


def _arranged(general: FoldedFit, request: _Request, reference: Extraction | None) -> tuple[Fit, list[Pair], int]:
    """The fit in the topology asked for, its cross couplings, and the number of matrices that would do."""
    model = general.fit.model
    if request.named is None:
        least = max(_LEAST_CROSS_COUPLING, model.band.fraction / 2)
        crosses = sorted(pair for pair in general.fit.free if pair[1] > pair[0] + 1 and abs(model.m[pair]) >= least)
        _require_solution(request.solution, 1)
        return general.fit, crosses, 1
    crosses = topologies.cross_couplings(request.named, model.order)
    choices = topologies.arrangements(model, crosses)
    if reference is None:
        _require_solution(request.solution, len(choices))
        chosen = choices[request.solution - 1]
    else:
        chosen = min(choices, key=lambda choice: topologies.distance(choice, reference.model.rebased(model.band)))
    return fit_arrangement(general, chosen, crosses), crosses, len(choices)


def _require_solution(solution: int, count: int) -> None:
    if not (isinstance(solution, Integral) and 1 <= solution <= count):
        raise InputError(f"there is no solution {solution!r}: this topology has {count}; choose from 1 to {count}")


def _band(fit: Fit, general: FoldedFit, request: _Request) -> Band:
    median = float(np.median(fit.model.resonator_hz))
    band = Band(request.center or median, request.bandwidth or general.half_power.width)
    if not (0.5 < band.center / median < 2 and 1e-3 < band.width / general.half_power.width < 1e3):
        raise InputError(
            f"has its passband at {median / 1e6:.6g} MHz, far from the {band.center / 1e6:.6g} MHz and the width of "
            f"{band.width / 1e6:.6g} MHz that it is compared with; check the files, and give each value its unit"
        )
    return band
