"""The matrices that explain one measurement equally well, and the result that each of them makes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from tuner.base.errors import InputError
from tuner.coupling import topology
from tuner.coupling.arrangements import arrangements
from tuner.coupling.extraction import connector_loss, dispersion, fit_warnings
from tuner.coupling.extraction.folded_fit import FoldedFit, fit_folded
from tuner.coupling.extraction.result import Extraction
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.extraction.topology_fit import fit_arrangement
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.touchstone import Measurement


class Request(NamedTuple):
    """What the user asked for. `named` holds the cross couplings, and is None for the folded form."""

    order: int | None
    named: list[tuple[str, str]] | None
    center: float | None
    bandwidth: float | None


@dataclass(frozen=True, eq=False)
class MatrixSolutions:
    measurement: Measurement
    flat: FoldedFit
    """With constant couplings."""
    general: FoldedFit
    """The same, or with a slope."""
    crosses: list[Pair] | None
    models: list[CouplingMatrix]
    target: CouplingMatrix | None = None
    """Where the data leave a choice, the fit takes what is nearest to this."""

    @classmethod
    def of(cls, measurement: Measurement, request: Request, slope: float | None = None) -> "MatrixSolutions":
        """`slope` is that of the couplings, where a reference has settled it."""
        with about_file(measurement):
            flat = fit_folded(BandSamples.of(measurement), request.order, request.center)
            if slope is None and not request.named:
                general = dispersion.as_ladder_if_it_is_one(flat)
            else:
                general = dispersion.with_slope(flat, slope or 0.0)
            model = general.fit.model
            if request.named is None:
                return cls(measurement, flat, general, None, [model])
            crosses = topology.cross_couplings(request.named, model.order)
            return cls(measurement, flat, general, crosses, arrangements(model, crosses))

    def result(self, solution: int, request: Request) -> Extraction:
        with about_file(self.measurement):
            result = self._result(solution, request)
            fit_warnings.require_determined(result)
        if self.general is self.flat:
            return result
        constant = replace(self, general=self.flat, crosses=None, models=[self.flat.fit.model])
        return replace(result, constant=constant._result(1, request))

    def _result(self, solution: int, request: Request) -> Extraction:
        general, start = self.general, numbered(self.models, solution)
        fit = general.fit if self.crosses is None else fit_arrangement(general, start, self.crosses, self.target)
        fitted = fit.model.with_positive_main_line(self.crosses or ())
        model, band = connector_loss.with_connectors_counted(general.near_band, fitted), band_for(fitted, request)
        deviations, noise = np.zeros((2, *model.m.shape))
        for pair, deviation in fit.deviations.items():
            deviations[pair], noise[pair] = deviation, fit.noise[pair] if fit.noise else deviation
        result = Extraction(
            measurement=self.measurement,
            model=model,
            band=band,
            deviations=deviations * model.band.width / band.width,
            noise=noise * model.band.width / band.width,
            topology=topology.topology_name(self.crosses, model.order),
            crosses=tuple(general.crosses if self.crosses is None else topology.bridges(self.crosses)),
            gaps=tuple(topology.gaps(self.crosses or ())),
            solution=solution,
            solutions=len(self.models),
            zeros_hz=general.zeros_hz,
            fit_rms=general.near_band.rms(model),
            fit_span_hz=(float(general.near_band.f[0]), float(general.near_band.f[-1])),
            order_evidence=general.evidence,
        )
        return replace(result, notes=(*self.measurement.notes, *fit_warnings.about(result, fitted)))


def numbered(models: list[CouplingMatrix], solution: int) -> CouplingMatrix:
    """Solutions count from 1."""
    if not (isinstance(solution, Integral) and 1 <= solution <= len(models)):
        raise InputError(f"there is no solution {solution!r}: this topology has {len(models)}")
    return models[solution - 1]


def band_for(model: CouplingMatrix, request: Request) -> LowpassMapping:
    median = float(np.median(model.resonator_hz))
    band = LowpassMapping(request.center or median, request.bandwidth or model.band.width, model.band.slope)
    if not (0.5 < band.center / median < 2 and 1e-3 < band.width / model.band.width < 1e3):
        raise InputError(
            f"has its passband at {median / 1e6:.6g} MHz, far from the centre of {band.center / 1e6:.6g} MHz or the "
            f"bandwidth of {band.width / 1e6:.6g} MHz that was asked for; check the target, and write the centre and "
            "the bandwidth with a unit, such as 900MHz"
        )
    return band


@contextmanager
def about_file(measurement: Measurement) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = measurement.name
        raise
