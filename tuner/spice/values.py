"""A number from a netlist, together with the formula that gave it where a design file can hold that."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from tuner.base.errors import InputError, quoted

# A number, a parameter's name, or an operator with its two operands.
Formula = float | str | tuple[str, "Formula", "Formula"]

# A longer formula helps no reader, and would pass the limits of a design file.
_LONGEST_FORMULA = 55

NUMBER_PATTERN = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"([-+]?{NUMBER_PATTERN})(meg|mil|[tgkmuμnpfr])?([0-9]*)([^\W\d_]*)")
_SCALES = {"t": "1e12", "g": "1e9", "meg": "1e6", "k": "1e3", "m": "1e-3", "mil": "25.4e-6", "u": "1e-6"}
_SCALES |= {"μ": "1e-6", "n": "1e-9", "p": "1e-12", "f": "1e-15"}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}


def spice_number(word: str) -> float | None:
    """Such as 390pF, 1MEG or 4k7. M is milli, and letters after the scale mean nothing."""
    found = _NUMBER.fullmatch(word.casefold()) if len(word) < 100 else None
    if found is None:
        return None
    digits, scale, decimals, _ = found.groups()
    if decimals and not digits.lstrip("+-").isdigit():
        return None
    try:
        number = float(Decimal(f"{digits}.{decimals}" if decimals else digits) * Decimal(_SCALES.get(scale, 1)))
    except ArithmeticError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{quoted(word)} is far too large; correct it")
    return number


class Value(NamedTuple):
    """`names` are the parameters in the formula. `fixed` says that others went into it, but only as numbers."""

    number: float
    formula: Formula
    names: frozenset[str] = frozenset()
    size: int = 1
    fixed: bool = False

    def apply(self, symbol: str, other: "Value | float") -> "Value":
        right = other if isinstance(other, Value) else constant(other)
        if symbol in "*/" and right.formula == 1:
            return self._replace(fixed=self.fixed or right.fixed)
        result = computed(_ARITHMETIC[symbol], (self, right))
        size = self.size + right.size + 1
        if size > _LONGEST_FORMULA or (symbol == "^" and right.names):
            return result
        formula = (symbol, self.formula, right.formula)
        return Value(result.number, formula, self.names | right.names, size, self.fixed or right.fixed)


def constant(number: float) -> Value:
    return Value(number, number)


def computed(function: Callable[..., float], arguments: Sequence[Value]) -> Value:
    """The result as a plain number, for what a design file has no formula."""
    try:
        number = float(function(*(argument.number for argument in arguments)))
    except (ArithmeticError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError("its value is not a number; look for a division by zero, or the root of a negative number")
    return Value(number, number, fixed=any(argument.names or argument.fixed for argument in arguments))
