"""The margin that a fitted unit can be relied on to have, as it is or once trimmed."""

from typing import NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.retuning.unit_fit import UnitFit
from tuner.verdict.margins import drift_of, exact_margins
from tuner.verdict.traces import FLOOR, magnitudes, trace_values, traces_of
from tuner.verdict.worst_point import Peaks, find_peaks, margins_of

SURE = 3.0  # standard deviations
_POINTS_IN_A_BAND, _REFLECTION_POINTS = 32, 40
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


class Forecast(NamedTuple):
    """The margin of each limit (L,) in dB: as expected, and at the least."""

    expected: Reals
    assured: Reals

    @property
    def expected_db(self) -> float:
        return float(self.expected.min())

    @property
    def assured_db(self) -> float:
        return float(self.assured.min())


class Forecaster:
    """Allows for the covariance of the fitted values, which has the analyser's errors in it; for other circuits that
    fit as well; and for whatever the measurement shows and the model does not.
    """

    def __init__(self, unit: UnitFit) -> None:
        model, fit, self.covariance = unit.trim_model.model, unit.sweep, unit.estimate.covariance
        self.model, self.mask, self.traces = model, model.design.mask, traces_of(model.design.mask)
        self._rivals = [model.row(values)[0] - unit.row for values in unit.rivals]
        shown = fit.misfit.any(axis=(1, 2))
        self._misfit_f, self._misfit = fit.measurement.f[shown], fit.misfit[shown]
        # Where the response is least sure may lie between its peaks.
        trace = np.repeat(np.flatnonzero(~self.traces.is_delay), _POINTS_IN_A_BAND)
        low, high = (edge[self.traces.band[trace]] for edge in (self.traces.from_hz, self.traces.to_hz))
        between = low + (high - low) * (np.arange(len(trace)) % _POINTS_IN_A_BAND + 0.5) / _POINTS_IN_A_BAND
        self._grid = Peaks(np.zeros_like(trace), trace, between, np.full(len(trace), np.nan))
        # What looks like loss in the fixture may be the filter's own.
        is_loss = np.array([limit.kind == "max_insertion_loss" for limit in self.mask])
        self._doubtful_loss = is_loss * np.maximum([sum(fit.loss_db[p] for p in limit.ports) for limit in self.mask], 0)

    def __call__(self, row: Reals) -> Forecast:
        """The worst over the design's temperatures, for the values `row` at 25 °C."""
        own = self.without_rivals(row)
        rivals = [self.without_rivals(row + shift).assured for shift in self._rivals]
        return own._replace(assured=np.min([own.assured, *rivals], axis=0))

    def helps_every_rival(self, before: Reals, after: Reals) -> bool:
        """Whether that move raises the margin, whichever of the other circuits is the true one."""
        return all(
            self.without_rivals(after + shift).expected_db > self.without_rivals(before + shift).expected_db
            for shift in self._rivals
        )

    def without_rivals(self, row: Reals) -> Forecast:
        design = self.model.design
        expected, assured = np.min([self._as_it_is(row * factors) for factors in drift_of(design).factors], axis=0)
        if design.temperature is None:
            return Forecast(expected, assured)
        dip = np.maximum(expected - exact_margins(design, row[None]).margin_db[0], 0)  # between two steps
        return Forecast(expected - dip, assured - dip)

    def _as_it_is(self, row: Reals) -> Forecast:
        design = self.model.design
        own, shown = find_peaks(design, row[None]), self._misfit_peaks(row)
        peaks = Peaks(*(np.concatenate(each) for each in zip(own, shown, self._grid, strict=True)))
        f, place = np.unique(peaks.f, return_inverse=True)
        reading = trace_values(design.solver, row[None], f, self.traces, self.model.names)
        at = place, self.traces.quantity[peaks.trace]
        peaks = peaks._replace(level=np.where(np.isnan(peaks.level), reading.levels[0][at], peaks.level))
        slopes = reading.slopes[0][:, *at]
        deviation = np.sqrt(np.abs(np.sum(slopes * (self.covariance @ slopes), axis=0)))
        unlucky = peaks.level + SURE * self.traces.sign[peaks.trace] * deviation
        unlucky = np.where(self.traces.is_delay[peaks.trace], unlucky, np.maximum(unlucky, FLOOR))
        expected, assured = (margins_of(self.mask, p).margin_db[0] for p in (peaks, peaks._replace(level=unlucky)))
        return Forecast(expected, np.fmin(assured - self._doubtful_loss, self._least_return_loss(row)))

    def _least_return_loss(self, row: Reals) -> Reals:
        """The assured margin of each limit (L,) on return loss, and NaN for the others.

        A tuned filter reflects so little that an error at right angles to its reflection counts too. The slope of the
        magnitude does not show that, so this takes the point of the error's ellipse that is farthest from zero.
        """
        assured = np.full(len(self.mask), np.nan)
        for number, limit in enumerate(self.mask):
            if limit.kind == "min_return_loss":
                f, ports = np.unique(np.linspace(limit.from_hz, limit.to_hz, _REFLECTION_POINTS)), list(limit.ports)
                s, gradient, _ = self.model.design.solver.solve(row[None], f, self.model.names)
                own = s[0][:, ports, ports].ravel()
                slopes = gradient[0][..., ports, ports].reshape(len(gradient[0]), -1)
                mixed = self.covariance @ slopes
                power, skew = np.sum(slopes.conj() * mixed, axis=0).real, np.sum(slopes * mixed, axis=0)
                variances = (power + (skew * _DIRECTIONS[:, None] ** 2).real) / 2
                worst = np.max((own * _DIRECTIONS[:, None]).real + SURE * np.sqrt(np.abs(variances)))
                assured[number] = -20 * np.log10(max(worst, 1e-15)) - limit.level
        return assured

    def _misfit_peaks(self, row: Reals) -> Peaks:
        """For each trace of a magnitude, its worst point with the misfit added, such as a spur or a leak."""
        traces, f, found = self.traces, self._misfit_f, []
        levels = (
            magnitudes(self.model.design.solver.s(row[None], f)[0] + self._misfit, traces)
            if len(f)
            else np.empty((0, 3))
        )
        for trace, (band, quantity, sign) in enumerate(zip(traces.band, traces.quantity, traces.sign, strict=True)):
            inside = np.flatnonzero((f >= traces.from_hz[band]) & (f <= traces.to_hz[band]))
            if inside.size and not traces.is_delay[trace]:
                worst = inside[np.argmax(sign * levels[inside, quantity])]
                found.append((trace, f[worst], levels[worst, quantity]))
        numbers, at, level = np.array(found).reshape(-1, 3).T
        return Peaks(np.zeros(len(found), np.int64), numbers.astype(np.int64), at, level)
