"""From a sweep to one coupling matrix, or to the reason why there is none."""

from dataclasses import dataclass, replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.coupling.extraction import order as orders
from tuner.coupling.extraction import pruning
from tuner.coupling.extraction.least_squares import MatrixFit, refine_matrix
from tuner.coupling.extraction.order import GOOD_RMS, POOR_RMS, OrderEvidence
from tuner.coupling.extraction.passband import find_passband
from tuner.coupling.extraction.samples import BandSamples
from tuner.coupling.extraction.stopband_weights import with_stopband
from tuner.coupling.extraction.transversal_fit import TransversalFits
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.rotations import folded
from tuner.coupling.topology import folded_cross_couplings, main_entries

# Reaches are in half-widths of the band that holds the passband and every resonance.
_FIT_REACH = 3.5
_NEAR_SKIRTS = 2.0
_CLEARANCE = 0.25  # of the span of the resonances
_MOST_POINTS = 800
_LEAST_CROSS_COUPLING = 0.01  # of the normalised matrix
_POOR_TRANSMISSION = 0.25  # of S21 itself, for a filter that passes so little that any fit has a small error


class OrderError(InputError):
    """The data fit another order than the one that was asked for."""

    def __init__(self, message: str, shown: int = 0) -> None:
        super().__init__(message)
        self.shown = shown


@dataclass(frozen=True, eq=False)
class FoldedFit:
    fit: MatrixFit
    samples: BandSamples
    """What was fitted, with its weights."""
    near_band: BandSamples
    """Every point of the passband and its near skirts."""
    evidence: OrderEvidence

    @property
    def crosses(self) -> list[Pair]:
        """The cross couplings that are too large to be strays. The ports of a wide filter feign larger strays."""
        model = self.fit.model
        least = max(_LEAST_CROSS_COUPLING, model.band.fraction / 4)
        return sorted(pair for pair in folded_cross_couplings(model.order) if abs(model.m[pair]) >= least)

    @property
    def zeros_hz(self) -> Reals:
        """The notches: those of the cross couplings, and any near one that strays make."""
        zeros = self.fit.model.transmission_zeros()
        designed = np.arange(len(zeros)) < max((second - first - 1 for first, second in self.crosses), default=0)
        notches = (designed | (np.abs(zeros) < _FIT_REACH)) & (np.abs(zeros.imag) < 0.05 * np.abs(zeros))
        return np.sort(self.fit.model.band.hertz(zeros[notches].real))


def fit_folded(sweep: BandSamples, order: int | None, near_hz: float | None) -> FoldedFit:
    passband = find_passband(sweep, near_hz)
    _require_points(sweep, passband.reflecting, order or 1)
    search, found = orders.search_for(
        sweep, _with_enough_points(sweep, passband.active, order), passband.reflecting, order
    )
    start = search.best(found) if orders.is_seen(search, found) else None
    if start is None or search.error(found) > 3 * POOR_RMS:
        raise _refusal(search, found)
    extent = _extent(start, passband.half_power)
    # The model is exact only about the centre that the filter was designed for, so a given one is kept.
    is_inside = near_hz is not None and abs(extent.lowpass(np.array(near_hz))) < 1
    center = near_hz if near_hz and is_inside else float(np.median(folded(start).resonator_hz))
    band = LowpassMapping(center, passband.half_power.width)
    samples, near_band = sweep.near(extent, _FIT_REACH, _MOST_POINTS), sweep.near(extent, _NEAR_SKIRTS, len(sweep.f))
    fit = refine_matrix(samples, folded(start).rebased(band), main_entries(found) + folded_cross_couplings(found))
    fit = pruning.with_uneven_loss_if_needed(samples, fit)
    if left := shortfall(near_band, fit.model):
        raise _refusal(search, found, left)
    samples, fit = with_stopband(samples, fit)
    evidence = orders.evidence(search, found, given=order is not None)
    if order is None and _is_cut_short(sweep, fit.model):
        evidence = replace(evidence, sure=False)
    return FoldedFit(pruning.pruned(samples, fit), samples, near_band, evidence)


def shortfall(samples: BandSamples, model: CouplingMatrix) -> str | None:
    """In words, what keeps `model` from explaining the data."""
    if (error := samples.rms(model)) > POOR_RMS:
        return f"an rms error of {error:.2g}"
    missed, signal = (np.mean(np.abs(trace) ** 2) for trace in (samples.errors(model)[-1], samples.transmission))
    if missed - 2 * samples.noise**2 > _POOR_TRANSMISSION**2 * signal:
        return f"an error in S21 of {100 * np.sqrt(missed / signal):.0f} % of its size"
    return None


def _extent(model: CouplingMatrix, half_power: LowpassMapping) -> LowpassMapping:
    f = np.r_[half_power.hertz(np.array([-1.0, 1.0])), model.band.hertz(model.poles().imag)]
    return LowpassMapping.between(f.min(), f.max())


def _is_cut_short(sweep: BandSamples, model: CouplingMatrix) -> bool:
    """A sweep that ends so near to a resonance may have left others out."""
    poles, (low, high) = model.poles().imag, model.band.lowpass(sweep.f[[0, -1]])
    return bool(min(poles.min() - low, high - poles.max()) < _CLEARANCE * np.ptp(poles))


def _require_points(sweep: BandSamples, band: LowpassMapping, order: int) -> None:
    points = len(sweep.near(band, 1.5, len(sweep.f)).f)
    if points < 2 * order + 2 or len(sweep.f) < 2 * order + 8:
        raise InputError(
            f"has only {points} points in and beside its passband, which is too few; "
            "sweep a narrower span, or with more points"
        )


def _with_enough_points(sweep: BandSamples, band: LowpassMapping, order: int | None) -> LowpassMapping:
    """The band, widened if a detuned filter passes so narrow a one that it holds too few points."""
    reach = np.sort(np.abs(band.lowpass(sweep.f)))[: 2 * (order or 6) + 8][-1]
    return LowpassMapping(band.center, band.width * max(reach / 2, 1))


def _refusal(search: TransversalFits, order: int, left: str | None = None) -> InputError:
    """Why there is no matrix of this order. `left` is the error that its fit leaves, unless that is small."""
    better = orders.best_order(search)
    hint = f"order {better} fits with an rms error of {search.error(better):.2g}"
    if left is None and search.error(order) > POOR_RMS:
        left = f"an rms error of {search.error(order):.2g}"
    if better < order and search.error(better) <= GOOD_RMS:
        return OrderError(
            f"shows fewer than {order} resonators: {hint}; "
            "give that order, or bring the missing resonators nearer to the band and measure again",
            better,
        )
    if better > order and search.error(better) <= GOOD_RMS:
        return OrderError(f"the fit at order {order} is poor, but {hint}; give that order", better)
    if left is None:
        if order == 1:
            return InputError("does not show a whole resonance; widen the span until S21 falls by 3 dB on both sides")
        return InputError(f"does not show {order} resonators within its sweep; widen the span, or check the order")
    cure = "check that this is a band-pass filter, and that the analyser is calibrated"
    if search.sweep.noise > GOOD_RMS:
        cure = "the trace is noisy: lower the IF bandwidth, or average"
    return InputError(f"the fit is poor: order {order} leaves {left}; {cure}")
