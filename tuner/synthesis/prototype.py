"""Low-pass prototypes, and the external Q, couplings and inverters that make a band-pass filter of one."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

from tuner.base.errors import InputError

# g0, g1, … gn, gn+1: the source, the n reactances and the load.
Prototype = tuple[float, ...]

POWER_NEPER_DB = 10 / math.log(10)
_MOST_DB = 300.0


def require_positive(**quantities: float) -> None:
    for name, value in quantities.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value}; make it a finite number above zero")


def _require_order(order: int) -> None:
    if not isinstance(order, Integral) or order < 1:
        raise InputError(f"the order is {order}; make it a whole number, 1 or more")


def _require_level(name: str, level_db: float) -> None:
    if not 0 < level_db <= _MOST_DB:
        raise InputError(f"the {name} is {level_db} dB; make it more than 0 dB, and at most {_MOST_DB:g} dB")


def ripple_factor(ripple_db: float) -> float:
    """ε = √(10^(L/10) − 1)."""
    _require_level("ripple", ripple_db)
    return math.sqrt(math.expm1(ripple_db / POWER_NEPER_DB))


def return_loss_from_ripple(ripple_db: float) -> float:
    """The least return loss in dB of a lossless passband with that ripple: 10·log10((1 + ε²)/ε²)."""
    return POWER_NEPER_DB * math.log1p(ripple_factor(ripple_db) ** -2)


def ripple_from_return_loss(return_loss_db: float) -> float:
    """The ripple in dB of a lossless passband with that return loss: −10·log10(1 − 10^(−RL/10))."""
    _require_level("return loss", return_loss_db)
    return POWER_NEPER_DB * math.log1p(1 / math.expm1(return_loss_db / POWER_NEPER_DB))


def butterworth(order: int) -> Prototype:
    """The g-values of the maximally flat response, which is 3 dB down at the band's edge."""
    _require_order(order)
    return (1.0, *(2 * math.sin((2 * k - 1) * math.pi / (2 * order)) for k in range(1, order + 1)), 1.0)


def chebyshev(order: int, ripple_db: float | None = None, *, return_loss_db: float | None = None) -> Prototype:
    """The g-values of the equal-ripple response, from either its ripple or its return loss."""
    _require_order(order)
    if ripple_db is None and return_loss_db is not None:
        ripple_db = ripple_from_return_loss(return_loss_db)
    elif ripple_db is None or return_loss_db is not None:
        raise InputError("a Chebyshev prototype needs either ripple_db or return_loss_db; give one of them")
    beta = 2 * math.asinh(1 / ripple_factor(ripple_db))  # = ln((√(1+ε²) + 1)/(√(1+ε²) − 1))
    gamma = math.sinh(beta / (2 * order))
    a = [math.sin((2 * k - 1) * math.pi / (2 * order)) for k in range(order + 1)]
    b = [gamma**2 + math.sin(k * math.pi / order) ** 2 for k in range(order + 1)]
    g = [1.0, 2 * a[1] / gamma]
    for k in range(2, order + 1):
        g.append(4 * a[k - 1] * a[k] / (b[k - 1] * g[k - 1]))
    return (*g, 1.0 if order % 2 else math.tanh(beta / 4) ** -2)


def external_q(g: Prototype, fractional_bandwidth: float) -> tuple[float, float]:
    """External Q of the first and the last resonator: Qe = g0·g1·f0/BW."""
    require_positive(fractional_bandwidth=fractional_bandwidth)
    return g[0] * g[1] / fractional_bandwidth, g[-2] * g[-1] / fractional_bandwidth


def coupling(g: Prototype, fractional_bandwidth: float) -> tuple[float, ...]:
    """The n − 1 couplings between neighbours: k = (BW/f0)/√(gi·gi+1)."""
    require_positive(fractional_bandwidth=fractional_bandwidth)
    return tuple(fractional_bandwidth / math.sqrt(here * after) for here, after in pairwise(g[1:-1]))


def inverters(
    qe: Sequence[float], k: Sequence[float], slope: float, impedances: Sequence[float] = (50.0, 50.0)
) -> tuple[float, ...]:
    """The n + 1 admittance inverters in siemens: J01 = √(B/(R0·Qe)) at the ends, and J = k·B between.

    `slope` is the resonators' susceptance slope B in siemens, and `impedances` are the two ports' R0 in ohms.
    """
    require_positive(slope=slope, qe=min(qe), impedance=min(impedances))
    first, last = (math.sqrt(slope / (r0 * q)) for r0, q in zip(impedances, qe, strict=True))
    return (first, *(each * slope for each in k), last)


def midband_loss(g: Prototype, fractional_bandwidth: float, unloaded_q: float) -> float:
    """Cohn's estimate in dB of what the resonators dissipate at the centre: 4.343·Σg/(Q0·BW/f0)."""
    require_positive(fractional_bandwidth=fractional_bandwidth, unloaded_q=min(unloaded_q, 1.0))
    return POWER_NEPER_DB * sum(g[1:-1]) / (fractional_bandwidth * unloaded_q)
