"""The few kinds of admittance that every element is made of.

Each is a numerator over a denominator, both finite and smooth at every frequency, so that a short circuit is
no special case. The formulas serve kernels (on lanes) and NumPy (on arrays) alike. `c` holds the coefficients,
and a branch's own start at `at`.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from tuner.circuit.expression import Expression, Operand
from tuner.solver.compiling import inlined
from tuner.solver.lane_memory import load_real
from tuner.solver.lanes import Lanes, all_below, larger, reciprocal, rect, root
from tuner.solver.trigonometry import decay, sine_and_cosine, tangent_fraction, tanh_fraction

# 0 Hz is solved as the limit from above: this close, no circuit tells the difference, and no node floats.
LOWEST_OMEGA = 1e-12

LINEAR = 0  # (g, b, c): g + jb + jωc
RATIONAL = 1  # (n0, n1, n2, d0, d1, d2): a ratio of quadratics in jω
SHORTED_STUB = 2  # (g, y0, t): g − j·y0·cot θ, with θ = π·ω·t
OPEN_STUB = 3  # (g, y0, t): g + j·y0·tan θ
TABULATED = 4  # (): read from the table in the branch's `table`
SHORTED_MODE = 5  # (y0, t, full, p1, p2, skin, tan δ): y0·coth γl of a lossy, dispersive wave; see `_mode`
OPEN_MODE = 6  # the same: y0·tanh γl
LOSSY = 7  # (a0, b0, a1, b1, r, a2) twice: a ratio of sums a0 + j·b0 + ω·(a1 + j·b1) + r·√ω − a2·ω²
SHORTED_LINE = 8  # (y0, t, loss): y0·coth γl, with γl = π·ω·t·(j + loss)
OPEN_LINE = 9  # the same: y0·tanh γl

Node = str | tuple[str, int]  # a tuple names a node inside an element
Weights = Mapping[Node, Operand]


class Branch(NamedTuple):
    """An admittance y that adds y·left·rightᵀ to the nodal matrix. `right` is `left` unless it is given."""

    kind: int
    coefficients: tuple[Operand, ...]
    left: Weights
    right: Weights | None = None
    table: int = 0

    @property
    def sides(self) -> tuple[Weights, Weights]:
        return self.left, self.left if self.right is None else self.right

    @property
    def names(self) -> frozenset[str]:
        operands = (*self.coefficients, *(weight for side in self.sides for weight in side.values()))
        return frozenset().union(*(operand.names for operand in operands if isinstance(operand, Expression)))


@inlined
def load_omega(f: Any, at: int) -> tuple[Lanes, bool]:
    """ω for a block of frequencies in Hz, and whether all of them are finite and not negative."""
    omega = (2 * math.pi) * load_real(f, at)
    return larger(omega, LOWEST_OMEGA), all_below(-omega, 1e-300) and all_below(omega, math.inf)


@inlined
def _quadratic(omega: Lanes, c: Any, at: int) -> Lanes:
    return rect(c[at] - omega * omega * c[at + 2], omega * c[at + 1])


@inlined
def linear(omega: Lanes, c: Any, at: int) -> Lanes:
    return rect(c[at], c[at + 1] + omega * c[at + 2])


@inlined
def rational(omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    return _quadratic(omega, c, at), _quadratic(omega, c, at + 3)


@inlined
def lossy(omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    half = root(omega)
    above = rect(c[at] + omega * (c[at + 2] - omega * c[at + 5]) + half * c[at + 4], c[at + 1] + omega * c[at + 3])
    below = rect(
        c[at + 6] + omega * (c[at + 8] - omega * c[at + 11]) + half * c[at + 10], c[at + 7] + omega * c[at + 9]
    )
    return above, below


@inlined
def lossy_wave(omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes, Lanes]:
    """sinh γl, cosh γl and 1, from (t, loss). All are divided by exp(αl), so that no length overflows."""
    sine, cosine = sine_and_cosine(omega * c[at])
    passed = decay(omega * (math.pi * c[at] * c[at + 1]))
    odd, even = 0.5 - 0.5 * passed * passed, 0.5 + 0.5 * passed * passed
    return rect(odd * cosine, even * sine), rect(even * cosine, odd * sine), passed


@inlined
def _lossy_line(kind: int, omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    sinh, cosh, _ = lossy_wave(omega, c, at + 1)
    return (c[at] * sinh, cosh) if kind == OPEN_LINE else (c[at] * cosh, sinh)


@inlined
def _mode(kind: int, omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    """γl = jπ·ω·t·n·(1 + (1 − j)·skin/(2√ω))·(1 − j·tan δ/2), with n² = (1 + p·full)/(1 + p) and p = ω·(p1 + p2·√ω).

    The two brackets are the roots of the series and the shunt losses, so the line is passive at any frequency.
    """
    skin = c[at + 5]
    root_omega = root(omega + 4 * skin * skin)  # the skin effect ends at low frequencies
    p = omega * (c[at + 3] + c[at + 4] * root_omega)
    phase = omega * c[at + 1] * root((1 + p * c[at + 2]) * reciprocal(1 + p))
    resistive = 0.5 * skin * reciprocal(root_omega)
    series, shunt = rect(1 + resistive, -resistive), rect(1.0, -0.5 * c[at + 6])
    half_turns = phase * series * shunt
    sine, cosine = sine_and_cosine(half_turns.real)
    above, below = tanh_fraction(-math.pi * half_turns.imag)
    sinh, cosh = rect(above * cosine, below * sine), rect(below * cosine, above * sine)
    if kind == OPEN_MODE:
        return c[at] * shunt * sinh, series * cosh
    return c[at] * shunt * cosh, series * sinh


@inlined
def _mode_change(omega: Lanes, c: Any, at: int, change: int) -> tuple[Lanes, Lanes, Lanes]:
    """The wave's admittance Y, and the changes of log Y and of γl."""
    skin, root_omega = c[at + 5], root(omega + 4 * c[at + 5] * c[at + 5])
    inverse, slope = reciprocal(root_omega), c[at + 3] + c[at + 4] * root_omega
    d_root = (4 * skin * c[change + 5]) * inverse
    p, dp = omega * slope, omega * (c[change + 3] + c[change + 4] * root_omega + c[at + 4] * d_root)
    below = reciprocal(1 + p)
    index = root((1 + p * c[at + 2]) * below)
    d_index = (p * c[change + 2] + dp * below * (c[at + 2] - 1)) * below * reciprocal(index + index)
    resistive = (0.5 * skin) * inverse
    d_resistive = (0.5 * c[change + 5] - resistive * d_root) * inverse
    series, shunt = rect(1 + resistive, -resistive), rect(1.0, 0.0 * omega - 0.5 * c[at + 6])
    d_series = rect(d_resistive, -d_resistive) * reciprocal(series)
    d_shunt = rect(0.0, 0.0 * omega - 0.5 * c[change + 6]) * reciprocal(shunt)
    d_phase = (d_series + d_shunt) * (index * c[at + 1]) + (index * c[change + 1] + d_index * c[at + 1])
    spread = d_phase * series * shunt * rect(0.0, math.pi * omega)
    return reciprocal(series) * shunt * c[at], d_shunt - d_series + c[change] / c[at], spread


@inlined
def stub_phase(kind: int, omega: Lanes, c: Any, at: int, smooth: bool) -> tuple[Lanes, Lanes]:
    """The sine and cosine in y = g − j·y0·cos/sin. Unless they must be `smooth`, only their ratio is true."""
    sine, cosine = sine_and_cosine(omega * c[at + 2]) if smooth else tangent_fraction(omega * c[at + 2])
    return (sine, cosine) if kind == SHORTED_STUB else (cosine, -sine)


@inlined
def complex_fraction(kind: int, omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    """`fraction`, for the kinds whose denominator is complex."""
    if kind == RATIONAL:
        return rational(omega, c, at)
    if kind < LOSSY:
        return _mode(kind, omega, c, at)
    return lossy(omega, c, at) if kind == LOSSY else _lossy_line(kind, omega, c, at)


def fraction(kind: int, omega: Any, c: Any, at: int) -> tuple[Any, Any]:
    """The numerator and the denominator of a branch's admittance."""
    if kind == LINEAR:
        return linear(omega, c, at), rect(1.0, 0.0)
    if kind not in (SHORTED_STUB, OPEN_STUB):
        return complex_fraction(kind, omega, c, at)
    sine, cosine = stub_phase(kind, omega, c, at, True)
    return rect(c[at] * sine, -c[at + 1] * cosine), rect(sine, 0.0)


@inlined
def fraction_change(kind: int, omega: Lanes, c: Any, at: int, change: int, n: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """How that numerator `n` and denominator `d` move when the coefficients move by those that start at `change`.

    For stubs, lines and modes the two may have any common factor, and only the change of their ratio is true.
    """
    if kind == RATIONAL:
        return rational(omega, c, change)
    if kind == LINEAR:
        return linear(omega, c, change), 0.0 * d
    if kind == LOSSY:
        return lossy(omega, c, change)
    if kind > LOSSY:
        spread = rect(omega * (c[change + 1] * c[at + 2] + c[at + 1] * c[change + 2]), omega * c[change + 1]) * math.pi
        return n * (c[change] / c[at]) + d * spread * c[at], n * spread * (1 / c[at])
    if kind >= SHORTED_MODE:
        wave, growth, spread = _mode_change(omega, c, at, change)
        return n * growth + d * spread * wave, n * spread * reciprocal(wave)
    sine, cosine, turn = d.real, n.imag * (-1 / c[at + 1]), omega * (math.pi * c[change + 2])
    moved = rect(c[change] * sine + c[at] * cosine * turn, c[at + 1] * sine * turn - c[change + 1] * cosine)
    return moved, rect(cosine * turn, 0.0)
