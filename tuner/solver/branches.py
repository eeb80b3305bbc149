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
from tuner.solver.lanes import Lanes, rect
from tuner.solver.trigonometry import sine_and_cosine

# 0 Hz is solved as the limit from above: this close, no circuit tells the difference, and no node floats.
LOWEST_OMEGA = 1e-12

LINEAR = 0  # (g, b, c): g + jb + jωc
RATIONAL = 1  # (n0, n1, n2, d0, d1, d2): a ratio of quadratics in jω
SHORTED_STUB = 2  # (g, y0, t): g − j·y0·cot θ, with θ = π·ω·t
OPEN_STUB = 3  # (g, y0, t): g + j·y0·tan θ
TABULATED = 4  # (): read from the table in the branch's `table`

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
        return frozenset().union(*(c.names for c in self.coefficients if isinstance(c, Expression)))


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
def _stub_phase(kind: int, omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    sine, cosine = sine_and_cosine(omega * c[at + 2])
    return (sine, cosine) if kind == SHORTED_STUB else (cosine, -sine)


@inlined
def fraction(kind: int, omega: Lanes, c: Any, at: int) -> tuple[Lanes, Lanes]:
    """The numerator and the denominator of a branch's admittance."""
    if kind == LINEAR:
        return linear(omega, c, at), rect(1.0, 0.0)
    if kind == RATIONAL:
        return rational(omega, c, at)
    sine, cosine = _stub_phase(kind, omega, c, at)
    return rect(c[at] * sine, -c[at + 1] * cosine), rect(sine, 0.0)


@inlined
def fraction_change(kind: int, omega: Lanes, c: Any, at: int, change: int, n: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """How that numerator `n` and denominator `d` move when the coefficients move by those that start at `change`."""
    if kind == LINEAR:
        return linear(omega, c, change), rect(0.0, 0.0)
    if kind == RATIONAL:
        return rational(omega, c, change)
    sine, cosine, turn = d.real, n.imag * (-1 / c[at + 1]), omega * (math.pi * c[change + 2])
    moved = rect(c[change] * sine + c[at] * cosine * turn, c[at + 1] * sine * turn - c[change + 1] * cosine)
    return moved, rect(cosine * turn, 0.0)
