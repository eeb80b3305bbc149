"""A matrix in the bench's terms, as design and extraction both print it."""

from collections.abc import Sequence

import numpy as np

from tuner.base.results import Listing
from tuner.coupling.matrix import CouplingMatrix, LowpassMapping, Pair
from tuner.coupling.topology import pair_name

_LISTED_STRAYS = 5


def megahertz(band: LowpassMapping, hertz: float, sign: str = "") -> str:
    """To about a thousandth of the bandwidth."""
    decimals = max(3 - int(np.floor(np.log10(band.width / 1e6))), 0)
    return f"{round(hertz / 1e6, decimals) + 0.0:{sign}.{decimals}f}"


def show_q(q: float) -> str:
    return "lossless" if np.isinf(q) else f"{q:.0f}" if q >= 1000 else f"{q:.4g}"


def coupling_hz(name: str, coefficient: float, band: LowpassMapping) -> float:
    """The signed bandwidth of a coupling such as "2-3": k·f0, or f0/Qe at a port. That of S-L is M·bandwidth."""
    ports = name.count("S") + name.count("L")
    return coefficient * (band.center, abs(coefficient) * band.center, band.width)[ports]


def coupling_listing(
    model: CouplingMatrix, band: LowpassMapping, topology: str, crosses: Sequence[Pair], strays: Sequence[Pair] = ()
) -> Listing:
    """With M normalised to `band`. The largest strays come first."""
    order, matrix = model.order, model.rebased(band).m

    def row(pair: Pair, role: str) -> list[str]:
        k, name, entry = model.coefficients[pair], pair_name(pair, order), f"{matrix[pair]:.4f}"
        width = megahertz(band, coupling_hz(name, k, band))
        if pair[0] == 0 or pair[1] > order:
            has_q = role != "stray" and pair != (0, order + 1) and k
            return [name, role, "", width, show_q(k**-2) if has_q else "", entry]
        return [name, role, f"{100 * k:.4f}", width, "", entry]

    rows = [row((k, k + 1), "main" if 0 < k < order else "port") for k in range(order + 1)]
    rows += [row(pair, "cross") for pair in crosses]
    rows += [row(pair, "stray") for pair in strays[:_LISTED_STRAYS]]
    title = f"Couplings ({topology}); M is normalised to {megahertz(band, band.width)} MHz"
    if len(strays) > _LISTED_STRAYS:
        title += f"; the largest {_LISTED_STRAYS} of {len(strays)} strays"
    return Listing(title, ["between", "role", "k (%)", "bandwidth (MHz)", "external Q", "M"], rows, labels=2)
