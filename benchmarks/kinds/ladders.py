"""LC ladders: a low-pass prototype, transformed part by part."""

import math
from collections.abc import Sequence

from benchmarks.kinds.sketch import Sketch, band_edges
from tests import prototypes

Arms = Sequence[tuple[float, float]]


def plain_arms(g: Sequence[float]) -> Arms:
    return [(value, 0.0) for value in g]


def _part(s: Sketch, a: str, b: str, g: float, is_coil: bool, shape: str, width: float) -> None:
    """What the prototype's coil or capacitor becomes. `width` is a band's, or else the cut-off frequency."""
    if shape in ("high-pass", "band-stop"):
        is_coil, g = not is_coil, 1 / g
    if shape.startswith("band"):
        s.resonant(a, b, s.ohms * g / width if is_coil else s.ohms * width / g, series=is_coil)
    elif is_coil:
        s.coil(a, b, g * s.ohms / (s.w * width))
    else:
        s.capacitor(a, b, g / (s.ohms * s.w * width))


def ladder(
    s: Sketch, arms: Arms, shape: str, width: float = 1.0, *, tee: bool = False, ends: tuple[str, str] = ("in", "out")
) -> None:
    """A shunt arm comes first, and tanks make the zeros. In a `tee` a series arm comes first, and traps do."""
    node = ends[0]
    for i, (g, partner) in enumerate(arms):
        in_line = i % 2 != tee
        end = "gnd" if not in_line else ends[1] if i >= len(arms) - 2 else f"n{len(s.elements)}"
        joint = f"t{len(s.elements)}" if partner and tee else end
        _part(s, node, joint, g, in_line, shape, width)
        if partner:
            _part(s, joint if tee else node, end, partner, not in_line, shape, width)
        node = end if in_line else node


def _elliptic(s: Sketch, orders: Sequence[int]) -> tuple[Arms, float]:
    """The arms, and the stopband's edge. The lowest zeros go in the middle, which keeps every part positive."""
    order = int(s.rng.choice(orders))
    edge = 1 + s.rng.uniform(0.7, 1.5) * 12 / order**2
    zeros = prototypes.elliptic_zeros(order, edge)
    if s.rng.random() < 0.3:
        zeros = edge + (zeros - edge) * s.rng.uniform(0.7, 1.4, len(zeros))
    zeros = [*zeros[::2], *zeros[1::2][::-1]][:: s.rng.choice([1, -1])]
    return prototypes.ladder_with_zeros(order, zeros, s.rng.uniform(16, 24)), edge


def _chebyshev(s: Sketch, order: int) -> list[float]:
    return prototypes.chebyshev(order, 10 ** s.rng.uniform(-1.7, -0.8))


def _either_form(s: Sketch) -> bool:
    return s.rng.random() < 0.35


def _low_pass_mask(s: Sketch, edge: float) -> None:
    s.passband(0, 0.98)
    s.stopband(edge, s.rng.uniform(4, 7))


def _band_pass_mask(s: Sketch, width: float, edge: float) -> None:
    s.passband(*band_edges(width, 0.97))
    s.stopband(0, band_edges(width, edge)[0])
    s.stopband(band_edges(width, edge)[1], band_edges(width, edge)[1] * s.rng.uniform(2.4, 3.4))


def ellip_lp(s: Sketch) -> int:
    arms, edge = _elliptic(s, (5, 7, 9, 11))
    ladder(s, arms, "low-pass", tee=_either_form(s))
    _low_pass_mask(s, edge)
    return len(arms)


def ellip_hp(s: Sketch) -> int:
    arms, edge = _elliptic(s, (5, 7, 9, 11))
    ladder(s, arms, "high-pass", tee=_either_form(s))
    s.passband(1.02, s.rng.uniform(4, 7))
    s.stopband(0, 1 / edge)
    return len(arms)


def ellip_bp(s: Sketch) -> int:
    (arms, edge), width = _elliptic(s, (3, 5, 5, 7)), s.rng.uniform(0.15, 0.5)
    s.q *= 1.5
    ladder(s, arms, "band-pass", width, tee=_either_form(s))
    _band_pass_mask(s, width, edge)
    return len(arms)


def strays(s: Sketch) -> int:
    """Each capacitor of an elliptic low-pass has a stray beside it, which the textbook's values do not allow for."""
    arms, edge = _elliptic(s, (5, 7, 9, 11))
    ladder(s, arms, "low-pass")
    _low_pass_mask(s, edge)
    s.textbook = dict(s.known)
    for name in [name for name in s.known if name.startswith("C")]:
        stray = s.known[name] * s.rng.uniform(0.1, 0.3)
        s.fixed("capacitor", *s.elements[name]["nodes"], c=stray, parasitic=True)
        s.known[name] -= stray
    return len(arms)


def wideband(s: Sketch, orders: Sequence[int] = (5, 7, 9)) -> int:
    order, width = int(s.rng.choice(orders)), s.rng.uniform(0.4, 1.2)
    ladder(s, plain_arms(_chebyshev(s, order)[1:-1]), "band-pass", width, tee=_either_form(s))
    _band_pass_mask(s, width, s.rng.uniform(1.4, 1.9))
    return order


def _band_stop(s: Sketch, order: int, width: float) -> int:
    ladder(s, plain_arms(_chebyshev(s, order)[1:-1]), "band-stop", width, tee=_either_form(s))
    below, above = band_edges(width, s.rng.uniform(1.02, 1.1))
    s.passband(0, below)
    s.passband(above, s.rng.uniform(2.5, 3.5))
    s.stopband(*band_edges(width, s.rng.uniform(0.3, 0.55)))
    return order


def bandstop(s: Sketch) -> int:
    return _band_stop(s, int(s.rng.choice([3, 5, 5, 7])), s.rng.uniform(0.15, 0.5))


def notch(s: Sketch) -> int:
    s.q = s.rng.uniform(250, 600)
    return _band_stop(s, int(s.rng.choice([3, 3, 5])), s.rng.uniform(0.025, 0.08))


def delay_bessel_lp(s: Sketch) -> int:
    order = int(s.rng.integers(4, 9))
    ladder(s, prototypes.bessel(order), "low-pass", tee=_either_form(s))
    s.band(0, 1, "max_insertion_loss", "max_group_delay")
    s.band(0, s.rng.uniform(1.1, 1.3), "max_group_delay_variation")
    s.stopband(s.rng.uniform(2.5, 3.5), 10)
    return order


def delay_bessel_bp(s: Sketch) -> int:
    order, width = int(s.rng.integers(3, 7)), s.rng.uniform(0.08, 0.25)
    s.q *= 1.5
    ladder(s, prototypes.bessel(order), "band-pass", width, tee=_either_form(s))
    s.band(*band_edges(width, 1), "max_insertion_loss", "max_group_delay_variation")
    below, above = band_edges(width, s.rng.uniform(2.5, 3.5))
    s.stopband(0, below)
    s.stopband(above, 3)
    return order


def unequal(s: Sketch) -> int:
    """A band-pass between unlike resistances: Norton's transformation of the capacitor in one series arm."""
    order, width = int(s.rng.choice([3, 5])), s.rng.uniform(0.15, 0.4)
    g, ohms = _chebyshev(s, order), s.ohms
    series, shunt = width / (g[2] * ohms * s.w), g[3] / (width * ohms * s.w)
    ratio = s.rng.uniform(1.3, min(3, 0.8 * (1 + shunt / series)))  # of voltages
    inner = "out" if order == 3 else "inner"
    s.resonant("in", "gnd", ohms * width / g[1], series=False)
    s.coil("in", "norton", 1 / (s.w**2 * series))
    s.capacitor("norton", "gnd", series * (1 - 1 / ratio))
    s.capacitor("norton", inner, series / ratio)
    s.ohms = s.ports["out"] = ohms * ratio**2
    ladder(s, plain_arms(g[3:-1]), "band-pass", width, ends=(inner, "out"))
    s.known["C7"] -= series * (ratio - 1) / ratio**2  # the third tank's capacitor takes up the negative one
    _band_pass_mask(s, width, s.rng.uniform(1.8, 2.6))
    return order


def match(s: Sketch) -> int:
    """Fano's match to an antenna that is a series resonator."""
    order, width = int(s.rng.integers(2, 5)), s.rng.uniform(0.08, 0.3)
    g = prototypes.fano(order, s.rng.uniform(0.9, 2.2))
    s.ports, s.ohms = {"in": s.ohms}, s.ohms * (g[-1] if order % 2 else 1 / g[-1])
    feed, reactance = "in" if order == 2 else "feed", s.ohms * g[1] / width
    s.fixed("inductor", feed, "antenna", l=reactance / s.w, esr=s.ohms)
    s.fixed("capacitor", "antenna", "gnd", c=1 / (reactance * s.w))
    ladder(s, plain_arms(g[2:-1]), "band-pass", width, ends=(feed, "in"))
    s.band(*band_edges(width, 1), "min_return_loss")
    return order


def _split(s: Sketch, order: int, at: float, common: str, low: str, high: str) -> None:
    """A low-pass and a high-pass whose admittances add up to that of the port."""
    arms = plain_arms(prototypes.singly_terminated(order, 10 ** s.rng.uniform(-3.5, -1)))
    ladder(s, arms, "low-pass", at, tee=True, ends=(common, low))
    ladder(s, arms, "high-pass", at, tee=True, ends=(common, high))


def diplexer(s: Sketch) -> int:
    order, guard = int(s.rng.integers(3, 8)), s.rng.uniform(1.3, 1.7)
    s.ports = dict.fromkeys(("ant", "low", "high"), s.ohms)
    _split(s, order, 1, *s.ports)
    reach = guard * s.rng.uniform(1.4, 2.5)
    for own, other, band in (("low", "high", (1 / reach, 1 / guard)), ("high", "low", (guard, reach))):
        s.passband(*band, ports=("ant", own))
        s.stopband(*band, ports=(own, other))
    return order


def triplexer(s: Sketch) -> int:
    order, guard = int(s.rng.integers(3, 6)), s.rng.uniform(1.35, 1.6)
    half = math.sqrt(s.rng.uniform(1.15, 1.5))
    split = guard * half
    s.ports = dict.fromkeys(("ant", "low", "mid", "high"), s.ohms)
    _split(s, order, 1 / split, "ant", "low", "upper")
    _split(s, order, split, "upper", "mid", "high")
    outer = split * guard
    for own, band in {"low": (0.6 / outer, 1 / outer), "mid": (1 / half, half), "high": (outer, 1.5 * outer)}.items():
        s.passband(*band, ports=("ant", own))
        for other in ("low", "high") if own == "mid" else ("mid",):
            s.stopband(*band, ports=("ant", other))
    return order
