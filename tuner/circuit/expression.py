"""Arithmetic on parameters, as a tree that can be evaluated, differentiated and written back."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
}


class Expression:
    """A constant, a parameter's name, or an operation. Python's operators build trees and fold constants."""

    @cached_property
    def names(self) -> frozenset[str]:
        """The parameters that it uses."""
        if isinstance(self, Operation):
            return self.left.names | self.right.names
        return frozenset([self.name] if isinstance(self, Name) else [])

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Its value in SI units, from numbers or arrays."""
        if isinstance(self, Operation):
            left, right = self.left.evaluate(values), self.right.evaluate(values)
            with np.errstate(all="ignore"):
                return OPERATIONS[self.symbol](left, right)
        if isinstance(self, Name):
            return values[self.name]
        assert isinstance(self, Constant)
        return self.value

    def substitute(self, replacements: Mapping[str, "Expression"]) -> "Expression":
        if isinstance(self, Operation):
            return combine(self.symbol, self.left.substitute(replacements), self.right.substitute(replacements))
        return replacements.get(self.name, self) if isinstance(self, Name) else self

    def derivative(self, name: str) -> "Expression":
        if not isinstance(self, Operation) or name not in self.names:
            return ONE if name in self.names else ZERO
        u, v = self.left, self.right
        du, dv = u.derivative(name), v.derivative(name)
        match self.symbol:
            case "*":
                return du * v + u * dv
            case "/":
                return (du - self * dv) / v
            case "^":  # the parser allows constant exponents only
                return v * combine("^", u, v - 1) * du
        return combine(self.symbol, du, dv)

    def sqrt(self) -> "Expression":
        return combine("^", self, 0.5)

    def __add__(self, other: "Operand") -> "Expression":
        return combine("+", self, other)

    def __sub__(self, other: "Operand") -> "Expression":
        return combine("-", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return combine("-", other, self)

    def __mul__(self, other: "Operand") -> "Expression":
        return combine("*", self, other)

    def __truediv__(self, other: "Operand") -> "Expression":
        return combine("/", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return combine("/", other, self)

    def __neg__(self) -> "Expression":
        return combine("*", -1, self)

    __radd__ = __add__
    __rmul__ = __mul__


Operand = Expression | float


@dataclass(frozen=True)
class Constant(Expression):
    value: float

    def __str__(self) -> str:
        return repr(self.value) if self.value >= 0 else f"({self.value!r})"


@dataclass(frozen=True)
class Name(Expression):
    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Operation(Expression):
    symbol: str
    left: Expression
    right: Expression

    def __str__(self) -> str:
        left, right = (f"({side})" if isinstance(side, Operation) else str(side) for side in (self.left, self.right))
        return f"{left} {self.symbol} {right}"


ZERO, ONE = Constant(0.0), Constant(1.0)


def as_expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Constant(float(operand))


def combine(symbol: str, first: Operand, second: Operand) -> Expression:
    """`first symbol second`, simplified so that an absent parasitic or a zero derivative costs nothing."""
    left, right = as_expression(first), as_expression(second)
    if isinstance(left, Constant) and isinstance(right, Constant):
        return Constant(float(Operation(symbol, left, right).evaluate({})))
    if right == (ZERO if symbol in "+-" else ONE):
        return left
    if (symbol, left) in (("+", ZERO), ("*", ONE)):
        return right
    if (symbol in "*/" and left == ZERO) or (symbol, right) == ("*", ZERO):
        return ZERO
    return Operation(symbol, left, right)
