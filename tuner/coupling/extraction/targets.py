"""What a unit is compared with. It depends on the target and on the options, and never on the unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.circuit.mask import mask_span
from tuner.coupling import topology
from tuner.coupling.arrangements import arrangements
from tuner.coupling.circuit_matrix import CircuitMatrix, matrix_of
from tuner.coupling.extraction.comparison import total_difference
from tuner.coupling.extraction.order import MAX_ORDER, OrderEvidence
from tuner.coupling.extraction.passband import find_passband
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.extraction.solutions import MatrixSolutions, Request, about_file, band_for, numbered
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping
from tuner.coupling.rotations import folded, stray_size
from tuner.design import Design
from tuner.touchstone import Measurement, read_two_port

_REACH = 12.0  # half-widths over which a design is simulated
_ROUNDING = 1e-9
_FOREIGN_STRAYS = 0.05


class Target(NamedTuple):
    """`request` and `slope` are how a unit is to be fitted. `rivals` are the solutions that the target may also be."""

    reference: Extraction
    request: Request
    slope: float | None
    rivals: list[CouplingMatrix]
    is_matrix: bool = False
    """Whether it was written as one, and so says how the filter is built."""


def measured_target(good: Measurement, request: Request, solution: int | None) -> Target:
    solutions = MatrixSolutions.of(good, request)
    like = solutions.general.fit.model
    shared = request._replace(order=like.order, center=request.center or like.band.center)
    reference = solutions.result(1 if solution is None else solution, request)
    return Target(reference, shared, like.band.slope, solutions.models if solution is None else [])


def design_target(
    design: Design, unit: Measurement, request: Request, solution: int | None, *, is_named: bool
) -> Target:
    """A design that is a coupling matrix is read as it stands. Unless a topology `is_named`, its own is taken."""
    if (own := matrix_of(design)) is None:
        return measured_target(_simulated(design, _passband(design, unit, request)), request, solution)
    order = own.model.order
    if not is_named and not set(own.crosses) <= set(topology.folded_cross_couplings(order)):
        request = request._replace(named=topology.named_pairs(topology.topology_name(own.crosses, order)))
    simulated = _simulated(design, own.model.band)
    with about_file(simulated):
        if order > MAX_ORDER or request.order not in (None, order):
            cure = f"the most that is extracted is {MAX_ORDER}" if order > MAX_ORDER else "leave the order out"
            raise InputError(f"has {order} resonators; {cure}")
        reference = _as_extraction(own, simulated, request, solution)
    shared = request._replace(order=order, center=reference.model.band.center)
    return Target(reference, shared, 0.0 if reference.crosses else None, [], is_matrix=True)


def _as_extraction(own: CircuitMatrix, simulated: Measurement, request: Request, solution: int | None) -> Extraction:
    order, named = own.model.order, request.named
    crosses = None if named is None else topology.cross_couplings(named, order)
    models = [folded(own.model)] if crosses is None else arrangements(own.model, crosses)
    if (
        solution is None
        and crosses is not None
        and set(topology.entries(order, own.crosses)) <= set(topology.entries(order, crosses))
    ):
        model, solution = own.model, 1 + int(np.argmin([total_difference(each, own.model) for each in models]))
    else:
        model = numbered(models, solution := 1 if solution is None else solution)
        if crosses is not None and stray_size(model.m, crosses) > _FOREIGN_STRAYS:
            name = topology.topology_name(own.crosses, order)
            raise InputError(
                f'is built as "{name}", and the named topology cannot give its response; remove --topology'
            )
    model = replace(model, m=np.where(np.abs(model.m) < _ROUNDING, 0.0, model.m))
    near_band = BandSamples.of(simulated).near(model.band, 2.0, len(simulated.f))
    zeros = model.transmission_zeros()
    built = sorted(p for p in topology.folded_cross_couplings(order) if model.m[p]) if crosses is None else crosses
    return Extraction(
        measurement=simulated,
        model=model,
        band=band_for(model, request._replace(center=request.center or model.band.center)),
        deviations=np.zeros(model.m.shape),
        topology=topology.topology_name(crosses, order),
        crosses=tuple(topology.bridges(built)),
        gaps=tuple(topology.gaps(built)),
        solution=solution,
        solutions=len(models),
        zeros_hz=np.sort(model.band.hertz(zeros[np.abs(zeros.imag) < 1e-3].real)),
        fit_rms=near_band.rms(model),
        fit_span_hz=(float(near_band.f[0]), float(near_band.f[-1])),
        order_evidence=OrderEvidence(given=True, sure=True, errors={order: near_band.rms(model)}),
    )


def _passband(design: Design, unit: Measurement, request: Request) -> LowpassMapping:
    """The mask's; or else the design's own, which the unit's sweep only helps to find."""
    if passing := [limit for limit in design.mask if limit.is_passband and 0 < limit.from_hz < limit.to_hz]:
        return LowpassMapping.between(*mask_span(passing))
    rough = _response(design, np.linspace(unit.f[0], unit.f[-1], 4001))
    with about_file(rough):
        return find_passband(BandSamples.of(rough), request.center).half_power


def _simulated(design: Design, band: LowpassMapping) -> Measurement:
    low, high = band.hertz(np.array([-_REACH, _REACH]))
    return _response(design, np.linspace(low, high, 4001))


def _response(design: Design, f: Reals) -> Measurement:
    name = (design.source.name if design.source else None) or design.title or "the design"
    with design.locating_errors():
        return replace(read_two_port(design.network(f)), name=name)
