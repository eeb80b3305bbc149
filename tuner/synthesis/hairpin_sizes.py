"""From Qe and k to L, P and S: read off the design curves, then corrected on the whole filter."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.units import METRE, show
from tuner.microstrip.geometry import Hairpin
from tuner.microstrip.modes import line_on
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.hairpin_curves import (
    FastPair,
    beyond_arms,
    half_wave,
    on_scratch_designs,
    scratch_design,
    without_loss,
)
from tuner.synthesis.technology import Unrealisable

_GAPS = 0.02, 12.0  # the range that is searched, in heights of the board
_LOWEST_TAP = 0.02  # likewise
_STEP = 1e-6


def parameter_names(order: int) -> dict[str, str]:
    """Each field that is tuned, with its parameter. Mirror images share one."""
    names = {f"length{n}": f"L{min(n, order + 1 - n)}" for n in range(1, order + 1)} | {"tap": "P"}
    return names | {f"gap{n}": f"S{min(n, order - n)}" for n in range(1, order)}


def tap_range(hairpin: Hairpin, length: float) -> tuple[float, float]:
    """Where the tap may lie on arms of this length."""
    lowest = max(_LOWEST_TAP * hairpin.board.height, 1.01 * (hairpin.feed_width / 2 - hairpin.width))
    return lowest, 0.98 * min((length - hairpin.width) / 2, length - hairpin.feed_width / 2)


def read_curves(kind: Hairpin, plan: FilterPlan, ohms: float) -> Hairpin:
    """The first dimensions, found as in Hiratsuka's paper: each from a pair of resonators alone."""
    pair, height = FastPair(kind, ohms), kind.board.height
    length, external_q = kind.lengths[0], plan.external_q[0]
    taps, gaps = tap_range(kind, length), height * np.array(_GAPS)
    low, high = np.array([0.8 * length, taps[0], gaps[0]]), np.array([1.3 * length, taps[1], gaps[1]])
    start = np.clip([length, _first_tap(kind, plan, ohms), height], low, high)
    found = []
    for coupling in plan.coupling[: plan.order // 2]:
        wanted = np.array([plan.center_hz, external_q, coupling])
        start = _solve(lambda x, wanted=wanted: np.log(np.abs(pair.read(*x.T)) / wanted) * (20, 1, 1), start, low, high)
        _require_reached(wanted, pair.read(*start[:, None])[0])
        found.append(start)
    mirrored = [float(found[min(n, plan.order - 2 - n)][2]) for n in range(plan.order - 1)]
    return replace(kind, lengths=(float(found[0][0]),) * plan.order, tap=float(found[0][1]), gaps=tuple(mirrored))


def _first_tap(kind: Hairpin, plan: FilterPlan, ohms: float) -> float:
    """Qe = (π/2)·(R/Z)/sin²(βt), for a tap at t from the resonator's middle."""
    sine = math.sqrt(math.pi / 2 * ohms * line_on(kind.board, kind.width).admittance[0] / plan.external_q[0])
    return math.asin(min(sine, 1)) / math.pi * half_wave(kind) / plan.center_hz - beyond_arms(kind) / 2


def _require_reached(wanted: Reals, reached: Reals) -> None:
    """A miss of a few per cent is left to the correction."""
    (_, external_q, coupling), (_, q_ratio, k_ratio) = wanted, reached / wanted
    if q_ratio < 0.95:
        fault = f"the band needs Qe = {external_q:.3g}, but a tap beside the bend gives only {reached[1]:.3g}"
        raise Unrealisable(f"{fault}; widen the band, or give the resonator a smaller spacing and width")
    if q_ratio > 1.05:
        raise Unrealisable(f"the band needs Qe = {external_q:.3g}, lower than any tap gives; narrow the band")
    if k_ratio < 0.95:
        fault = f"the band needs k = {100 * coupling:.3g} %, and so a gap narrower than any board house can etch"
        raise Unrealisable(f"{fault}; narrow the band, or the resonator's width")
    if k_ratio > 1.05:
        raise Unrealisable(
            f"the band needs k = {100 * coupling:.3g} %, weaker than the widest gap gives; widen the band"
        )


def corrected(first: Hairpin, plan: FilterPlan, ohms: float) -> dict[str, float]:
    """The dimensions near `first` that give the whole filter the plan's response.

    A pair knows nothing of untapped resonators or of coupling past a neighbour. A symmetric, lossless filter's
    S11/S21 is j times its characteristic function, and n + 1 points of that fix the n + 1 dimensions.
    """
    design = scratch_design(without_loss(first), ohms, parameter_names(plan.order))
    order, start = plan.order, design.row[0]
    ranges = {"P": tap_range(first, first.lengths[0]), "S": first.board.height * np.array(_GAPS)}
    low, high = np.transpose([ranges.get(name[0], (0.9 * v, 1.1 * v)) for name, v in design.values.items()])

    def characteristic(rows: Reals, x: Reals) -> Reals:
        """Compressed where it is large, so that a point outside the band does not outweigh the rest."""
        s = design.solver.s(rows, np.array([plan.frequency(point) for point in x.ravel()]))
        return np.asarray(np.arcsinh((s[..., 0, 0] / s[..., 1, 0]).imag))

    def matched(start: Reals, x: Reals, goal: Reals) -> Reals:
        return _solve(lambda rows: characteristic(rows, x) - goal, start, low, high)

    x = np.cos(np.pi * np.arange(order + 1) / order)
    ripples = math.sqrt(10 ** ((plan.ripple_db or 0) / 10) - 1) * (-1.0) ** np.arange(order + 1)
    with on_scratch_designs():
        *found, far = characteristic(design.row, np.r_[x, 3.0])[0]
        wanted = np.sign(far) * np.arcsinh(ripples if plan.ripple_db else x**order)
        for share in (0.5, 0.85, 1.0):  # in steps, so as not to jump to a stagger-tuned solution
            start = matched(start, x, (1 - share) * np.array(found) + share * wanted)
        if plan.ripple_db:  # the zero above the band skews the ripples, so match them again where they peak
            near = np.cos(np.pi * (np.arange(1, order)[:, None] + np.linspace(-0.4, 0.4, 33)) / order)
            peaks = (characteristic(start[None], near).reshape(near.shape) * wanted[1:-1, None]).argmax(axis=1)
            start = matched(start, np.r_[1, near[np.arange(order - 1), peaks], -1], wanted)
    return dict(zip(design.parameters, map(float, start), strict=True))


def require_etchable(values: dict[str, float], min_gap: float) -> None:
    gap = min(value for name, value in values.items() if name.startswith("S"))
    if gap < min_gap:
        raise Unrealisable(
            f"the band needs a gap of {show(gap, METRE, 2)}, but the board house etches {show(min_gap, METRE, 3)} "
            "at the least (the board's min_gap); narrow the band, or use a thicker board or a smaller resonator width",
            keys=("filter", "board", "min_gap"),
        )


def _solve(errors: Callable[..., Reals], start: Reals, low: Reals, high: Reals) -> Reals:
    """The dimensions within bounds at which `errors`, which takes rows of them, is least."""
    from scipy.optimize import least_squares

    scale = np.minimum(high - low, np.maximum(start, 0.02 * start.max()))

    def slopes(x: Reals) -> Reals:
        rows = errors((x + _STEP * np.eye(len(x) + 1, len(x), -1)) * scale)
        return np.asarray((rows[1:] - rows[0]).T / _STEP)

    bounds = low / scale, high / scale
    first = np.clip(start / scale, *bounds)
    fit = least_squares(
        lambda x: errors(x[None] * scale)[0], first, slopes, bounds, xtol=1e-5, x_scale="jac", max_nfev=30
    )
    return np.asarray(fit.x * scale)
