"""Parses an element's field, such as "0.5 * C12 + 0.02 pF", and works out its dimension."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, suggestion
from tuner.base.units import (
    NUMBER,
    NUMBER_PATTERN,
    UNIT_PATTERN,
    Dimension,
    describe,
    parse_quantity,
    parse_unit,
    plain_text,
    scaled_number,
)
from tuner.circuit.expression import Constant, Expression, Name, combine

MAX_EXPRESSION_LENGTH = 2000
MAX_EXPRESSION_DEPTH = 64

NAME_PATTERN = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{NUMBER_PATTERN})(?P<unit>{UNIT_PATTERN})?|(?P<name>{NAME_PATTERN})|(?P<sign>\*\*|\S))"
)


class Parsed(NamedTuple):
    """An expression and its dimension, which is None where bare numbers leave it open."""

    expression: Expression
    dimension: Dimension | None
    depth: int = 0


def parse_expression(raw: object, parameters: Mapping[str, Dimension | None]) -> Parsed:
    """A quantity, a parameter's name, or arithmetic on those: + - * / ^, brackets, sqrt() and pi."""
    if not isinstance(raw, str):
        return Parsed(Constant(parse_quantity(raw).value), None)
    if raw in parameters:
        return Parsed(Name(raw), parameters[raw])
    if len(raw) > MAX_EXPRESSION_LENGTH:
        raise InputError(f"the expression is over the limit of {MAX_EXPRESSION_LENGTH} characters; shorten it")
    return _Parser(raw, parameters).whole()


def _require_shallow(depth: int) -> int:
    if depth > MAX_EXPRESSION_DEPTH:
        raise InputError(f"the expression is over the limit of {MAX_EXPRESSION_DEPTH} levels; simplify it")
    return depth


def _factor_dimension(factor: Parsed) -> Dimension | None:
    """A literal that multiplies is a pure number; a parameter without a unit may be anything."""
    return NUMBER if factor.dimension is None and not factor.expression.names else factor.dimension


def _dimension_of(symbol: str, left: Parsed, right: Parsed) -> Dimension | None:
    if symbol in "+-":
        if left.dimension is not None and right.dimension is not None and left.dimension != right.dimension:
            raise InputError(f"{describe(left.dimension)} and {describe(right.dimension)} do not add; check the units")
        return right.dimension if left.dimension is None else left.dimension
    if symbol == "^":
        if not isinstance(right.expression, Constant) or right.dimension not in (None, NUMBER):
            raise InputError("an exponent must be a plain number, as in x^2")
        return None if left.dimension is None else NUMBER.times(left.dimension, right.expression.value)
    first, second = _factor_dimension(left), _factor_dimension(right)
    if first is None or second is None or (left.dimension is None and right.dimension is None):
        return None
    return first.times(second, 1 if symbol == "*" else -1)


def _apply(symbol: str, left: Parsed, right: Parsed) -> Parsed:
    dimension = _dimension_of(symbol, left, right)
    depth = _require_shallow(max(left.depth, right.depth) + 1)
    return Parsed(combine(symbol, left.expression, right.expression), dimension, depth)


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str, parameters: Mapping[str, Dimension | None]) -> None:
        self.text = text
        self.parameters = parameters
        self.tokens = list(_TOKEN.finditer(plain_text(text).strip()))[::-1]
        self.nesting = 0

    def whole(self) -> Parsed:
        result = self.sum()
        if self.tokens:
            raise self.unexpected("an operator (+ - * / ^)")
        return result

    def sum(self) -> Parsed:
        result = self.product()
        while symbol := self.take("+", "-"):
            result = _apply(symbol, result, self.product())
        return result

    def product(self) -> Parsed:
        result = self.power()
        while symbol := self.take("*", "/"):
            result = _apply(symbol, result, self.power())
        return result

    def power(self) -> Parsed:
        self.nesting = _require_shallow(self.nesting + 1)
        if sign := self.take("+", "-"):
            result = _apply("*", Parsed(Constant(float(f"{sign}1")), None), self.power())
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = _apply("^", result, self.power())
        self.nesting -= 1
        return result

    def atom(self) -> Parsed:
        if self.take("("):
            return self.bracketed()
        if not self.tokens or self.tokens[-1]["sign"]:
            raise self.unexpected("a number or a parameter's name")
        token = self.tokens.pop()
        return self.named(token["name"]) if token["name"] else self.literal(token["number"], token["unit"] or "")

    def literal(self, digits: str, suffix: str) -> Parsed:
        try:
            unit = parse_unit(suffix)
        except InputError:
            if suffix.strip() not in self.parameters:
                raise
            raise InputError(f"{quoted(self.text)} lacks an operator; write {digits} * {suffix.strip()}") from None
        return Parsed(Constant(scaled_number(digits, unit)), unit.dimension)

    def named(self, name: str) -> Parsed:
        if name == "sqrt" and self.take("("):
            return _apply("^", self.bracketed(), Parsed(Constant(0.5), None))
        if self.take("("):
            raise InputError(f"{quoted(name)} is not a function; the only one is sqrt(), and products need a *")
        declared = name if name in self.parameters else next((p for p in self.parameters if plain_text(p) == name), "")
        if declared:
            return Parsed(Name(declared), self.parameters[declared])
        if name == "pi":
            return Parsed(Constant(math.pi), None)
        cure = suggestion(name, self.parameters) if self.parameters else "add it to [parameters]"
        raise InputError(f"{quoted(name)} is not a parameter; {cure}")

    def bracketed(self) -> Parsed:
        result = self.sum()
        if not self.take(")"):
            raise self.unexpected("a closing bracket")
        return result

    def take(self, *signs: str) -> str | None:
        return self.tokens.pop()["sign"] if self.tokens and self.tokens[-1]["sign"] in signs else None

    def unexpected(self, wanted: str) -> InputError:
        place = f"before {quoted(self.tokens[-1][0].strip())}" if self.tokens else "at its end"
        return InputError(f"{quoted(self.text)} needs {wanted} {place}")
