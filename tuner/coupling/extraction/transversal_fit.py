"""The best model of a given order, with every coupling allowed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from tuner.coupling.extraction import first_guess
from tuner.coupling.extraction.least_squares import refine_matrix
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair

_POINTS_PER_UNIT = 120  # for each unit of reach
# A rational fit that misses over one span usually succeeds over another.
_START_SPANS = (1.0, 0.56, 2.0, 0.4)


class TransversalFits:
    """Fits one stretch of a sweep at any order, so that the errors can be compared, and remembers each fit."""

    def __init__(self, sweep: BandSamples, band: LowpassMapping, reach: float) -> None:
        self.sweep, self.band, self.reach = sweep, band, reach
        self.samples = self._within(reach)
        self.skirt_delays = first_guess.delays_from_skirts(sweep.near(band, 2 * reach, 4000), band)
        self._models: dict[int, CouplingMatrix | None] = {}
        self._tried: set[tuple[int, CouplingMatrix]] = set()

    def best(self, order: int) -> CouplingMatrix | None:
        if order not in self._models:
            self._models[order] = self._best_from(self._starts(order)) if order else None
        return self._models[order]

    def error(self, order: int) -> float:
        model = self.best(order)
        return np.inf if model is None else self.samples.rms(model)

    def holds_every_pole(self, order: int) -> bool:
        """A pole outside the stretch is either a resonator far off tune, or no resonator at all."""
        model = self.best(order)
        if model is None:
            return False
        poles, (low, high) = model.poles(), self.band.lowpass(self.samples.f[[0, -1]])
        outside = np.maximum(low - poles.imag, poles.imag - high)
        return bool((outside < np.abs(poles.real) / 2).all() and (np.abs(poles.real) < self.reach).all())

    def try_growing(self, order: int) -> None:
        """A second way to this order: one resonator added to the fit below it, where that fit misses most."""
        smaller = self.best(order - 1)
        if smaller is not None and not self._is_perfect(self.error(order - 1)):
            worst = self.samples.f[np.argmax(np.abs(self.samples.errors(smaller)).sum(axis=0))]
            self._try(order, smaller, first_guess.with_another_mode(smaller, worst))

    def try_shrinking(self, order: int) -> None:
        """A third way: the fit above it, less the resonator that it needs least."""
        larger = self.best(order + 1)
        if larger is not None and order:
            self._try(order, larger, [min(first_guess.with_a_mode_fewer(larger), key=self.samples.rms)])

    def _try(self, order: int, origin: CouplingMatrix, models: Iterable[CouplingMatrix]) -> None:
        if (order, origin) not in self._tried:
            self._tried.add((order, origin))
            model = self._best_from(models)
            if model is not None and self.samples.rms(model) < 0.99 * self.error(order):
                self._models[order] = model

    def _best_from(self, models: Iterable[CouplingMatrix]) -> CouplingMatrix | None:
        """Refine each in turn, until one is down to the noise or enough agree."""
        enough = 3 if self.samples.is_one_way else 2  # a missing reflection leaves more false minima
        found: list[tuple[float, CouplingMatrix]] = []
        for start in models:
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                model = refine_matrix(
                    self.samples, start, transversal_entries(start.order), steps=35, tolerance=5e-4
                ).model
                found.append((float(np.nan_to_num(self.samples.rms(model), nan=np.inf)), model))
                found.sort(key=lambda entry: entry[0])
                agreeing = sum(error < 1.02 * found[0][0] for error, _ in found)
                if agreeing >= enough or self._is_perfect(found[0][0]):
                    break
        return found[0][1] if found else None

    def _is_perfect(self, error: float) -> bool:
        return error < 1.05 * self.sweep.noise + 1e-6

    def _starts(self, order: int) -> Iterator[CouplingMatrix]:
        for delays in (self.skirt_delays, np.zeros(2)):
            for share in _START_SPANS:
                samples = self._within(share * self.reach)
                if len(samples.f) <= order + 6:
                    continue
                try:
                    with np.errstate(all="ignore"):
                        start = first_guess.first_model(samples, self.band, order, delays)
                except np.linalg.LinAlgError:
                    continue
                yield start

    def _within(self, reach: float) -> BandSamples:
        return self.sweep.near(self.band, reach, round(_POINTS_PER_UNIT * min(max(reach, 2.5), 6)))


def transversal_entries(order: int) -> list[Pair]:
    """Each resonator, its couplings to both ports, and that between the ports: every response has one such matrix."""
    load = order + 1
    return [pair for k in range(1, load) for pair in ((k, k), (0, k), (k, load))] + [(0, load)]
