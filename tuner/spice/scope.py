"""The parameters and functions that are known at one level of a circuit, and the values of expressions there."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from tuner.base.errors import InputError, quoted, suggestion
from tuner.spice.expression_parser import Call, Tree, parse_expression
from tuner.spice.findings import OverLimitError, Place
from tuner.spice.size_limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_STEPS
from tuner.spice.values import Value, computed, constant, spice_number

_UNARY: dict[str, Callable[..., float]] = {
    name: getattr(math, name)
    for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
}
_UNARY |= {"exp": math.exp, "ln": math.log, "log": math.log, "log10": math.log10, "abs": abs, "int": math.trunc}
_UNARY |= {"floor": math.floor, "ceil": math.ceil, "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x)}
_UNARY |= {"arctan": math.atan, "sgn": lambda x: (x > 0) - (x < 0)}
_BINARY: dict[str, Callable[..., float]] = {"min": min, "max": max, "atan2": math.atan2, "hypot": math.hypot}
_BINARY |= {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "==": operator.eq}
_BINARY |= {"!=": operator.ne, "pwr": lambda x, y: math.pow(abs(x), y)}
_BINARY |= dict.fromkeys(("&", "&&"), lambda x, y: bool(x and y)) | dict.fromkeys(
    ("|", "||"), lambda x, y: bool(x or y)
)
_RANDOM_ABOUT_FIRST = ("mc", "gauss", "agauss", "unif", "aunif")
_VARYING = ("hertz", "freq", "frequency", "time", "v", "i")
_NOT_CONSTANT = "it depends on frequency, time, a voltage or a current, which no part here does; give it a fixed value"


class Definition(NamedTuple):
    """A `.param`; or a `.func`, which has arguments."""

    name: str
    text: str
    place: Place
    arguments: tuple[str, ...] = ()


@dataclass
class Evaluation:
    """What all scopes of a circuit share. `kept` holds the top level's parameters that formulas name."""

    is_ltspice: bool
    kept: dict[str, float] = field(default_factory=dict)
    drew_nominal: bool = False
    steps: int = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_EXPRESSION_STEPS:
            raise OverLimitError(f"the expressions are over the limit of {MAX_EXPRESSION_STEPS} steps; simplify them")


class Scope:
    """Definitions are worked out when they are first used, so their order does not matter."""

    def __init__(
        self,
        shared: Evaluation,
        definitions: Mapping[str, Definition],
        parent: "Scope | None" = None,
        given: Mapping[str, Value] | None = None,
    ) -> None:
        self.shared, self.definitions, self.parent = shared, definitions, parent
        self.known = dict(given or {})
        self.pending: set[str] = set()

    def value(self, text: str, depth: int = 0) -> Value:
        if (number := spice_number(text)) is not None:
            return constant(number)
        self.shared.spend(len(text) // 4)
        return self.evaluate(parse_expression(text), depth)

    def evaluate(self, tree: Tree, depth: int) -> Value:
        self.shared.spend(1)
        if depth > MAX_EXPRESSION_DEPTH:
            raise InputError(f"the expression is over the limit of {MAX_EXPRESSION_DEPTH} levels; simplify it")
        if isinstance(tree, Call):
            return self.call(tree, depth + 1)
        return self.named(tree, depth + 1) if isinstance(tree, str) else constant(tree)

    def owner(self, key: str) -> "Scope | None":
        """The nearest scope that defines `key`. In `.param w={2*w}`, the second w is the one outside."""
        scope: Scope | None = self
        while scope and key not in scope.known and (key not in scope.definitions or key in scope.pending):
            scope = scope.parent
        return scope

    def named(self, name: str, depth: int) -> Value:
        key = name.casefold()
        if scope := self.owner(key):
            return scope.known[key] if key in scope.known else scope.define(key, depth)
        if key == "pi":
            return Value(math.pi, "pi")
        if key in self.pending:
            raise InputError(f"parameter {quoted(name)} depends on itself; give it a value")
        if key in _VARYING:
            raise InputError(_NOT_CONSTANT)
        self.shared.spend(100)  # looking for a near name is slow
        near = suggestion(name, [definition.name for definition in islice(self.definitions.values(), 50)])
        cure = near if near.startswith("did") else "define it with .param"
        raise InputError(f"{quoted(name)} is not a number or a parameter; {cure}")

    def define(self, key: str, depth: int) -> Value:
        definition = self.definitions[key]
        self.pending.add(key)
        try:
            value = self.value(definition.text, depth)
        except InputError as error:
            if error.file is None:
                raise type(error)(f"parameter {quoted(definition.name)}: {error.message}", *definition.place) from None
            raise
        finally:
            self.pending.discard(key)
        if self.parent is None and not value.names and key != "pi":
            self.shared.kept[definition.name] = value.number
            value = Value(value.number, definition.name, frozenset([definition.name]), fixed=value.fixed)
        self.known[key] = value
        return value

    def call(self, tree: Call, depth: int) -> Value:
        name, count = tree.function, len(tree.arguments)
        scope = self.owner(f"{name}()")
        if name in _VARYING and not scope:
            raise InputError(_NOT_CONSTANT)
        if name == "^" and self.shared.is_ltspice:
            raise InputError("LTspice reads ^ as exclusive or; write ** for a power")
        if (name, count) == ("if", 3):
            condition = self.evaluate(tree.arguments[0], depth)
            chosen = self.evaluate(tree.arguments[1 if condition.number else 2], depth)
            return chosen._replace(fixed=chosen.fixed or condition.fixed or bool(condition.names))
        arguments = [self.evaluate(argument, depth) for argument in tree.arguments]
        if scope and len((function := scope.definitions[f"{name}()"]).arguments) == count:
            given = dict(zip(function.arguments, arguments, strict=True))
            return Scope(self.shared, {}, scope, given).value(function.text, depth + 1)
        return self.built_in(name, arguments)

    def built_in(self, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case "+" | "-" | "*" | "/", [left, right]:
                return left.apply(name, right)
            case "**" | "^" | "pow", [left, right]:
                return left.apply("^", right)
            case "sqrt", [square]:
                return square.apply("^", 0.5)
            case "gauss" | "flat", [_]:
                self.shared.drew_nominal = True
                return constant(0.0)
            case _, [nominal, _, *_] if name in _RANDOM_ABOUT_FIRST:
                self.shared.drew_nominal = True
                return nominal
            case _, [_] if name in _UNARY:
                return computed(_UNARY[name], arguments)
            case _, [_, _] if name in _BINARY:
                return computed(_BINARY[name], arguments)
        raise InputError(f"no function {quoted(name)} takes {len(arguments)} values; define it with .func")
