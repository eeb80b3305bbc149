"""The work that depends on the design alone: a list of scalar steps from parameters to coefficients."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.circuit.expression import Constant, Expression, Name, Operand, Operation, as_expression
from tuner.solver.compiling import inlined
from tuner.solver.lane_memory import load_real, store
from tuner.solver.lanes import WIDTH, reciprocal, root

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _ROOT, _COPY = range(7)
_CODES = {"+": _ADD, "-": _SUBTRACT, "*": _MULTIPLY, "/": _DIVIDE, "^": _POWER}


class Program(NamedTuple):
    """What a kernel runs. `code` is a header that the kernel defines, then lists that the header points to."""

    code: Integers
    slots: Reals


class Tape:
    """Assigns a slot to each expression, and records the steps that fill it. The parameters come first."""

    def __init__(self, names: Sequence[str]) -> None:
        self._slot_of: dict[Expression, int] = {Name(name): slot for slot, name in enumerate(names)}
        self._initial = [0.0] * len(names)
        self._steps: list[int] = []
        self._products: dict[tuple[int, int], int] = {}

    def slot(self, operand: Operand) -> int:
        expression = as_expression(operand)
        return self._slot_of[expression] if expression in self._slot_of else self.block([expression])

    def product(self, first: int, second: int) -> int:
        """The slot for the product of two slots. Coupled lines have thousands, too many to hash as expressions."""
        if (first, second) not in self._products:
            self._products[first, second] = self._products[second, first] = len(self._initial)
            self._steps += [_MULTIPLY, len(self._initial), first, second]
            self._initial.append(0.0)
        return self._products[first, second]

    def block(self, operands: Iterable[Operand]) -> int:
        """The first of consecutive slots that hold these values."""
        expressions = [as_expression(operand) for operand in operands]
        start = len(self._initial)
        self._initial += [e.value if isinstance(e, Constant) else 0.0 for e in expressions]
        for slot, expression in enumerate(expressions, start):
            if isinstance(expression, Operation) and expression not in self._slot_of:
                is_root = expression.symbol == "^" and expression.right == Constant(0.5)
                left, right = self.slot(expression.left), self.slot(expression.right)
                self._steps += [_ROOT if is_root else _CODES[expression.symbol], slot, left, right]
            elif not isinstance(expression, Constant):
                self._steps += [_COPY, slot, self._slot_of[expression], 0]
            self._slot_of.setdefault(expression, slot)
        return start

    def program(self, numbers: Sequence[int], lists: Sequence[Sequence[int]]) -> Program:
        """The code is: the bounds of the tape and of each list, then `numbers`, the tape, and the lists."""
        sections = [self._steps, *lists]
        bounds = np.cumsum([len(sections) + 1 + len(numbers), *map(len, sections)])
        code = np.concatenate([bounds, numbers, *sections]).astype(np.int64)
        return Program(code, np.array(self._initial))


@inlined
def run_tape(code: Any, slots: Any, values: Any, first: int, count: int) -> None:
    """Fill `slots` for the design whose `count` values start at `values[first]`."""
    for slot in range(count):
        slots[slot] = values[first + slot]
    for at in range(code[0], code[1], 4):
        step, left, right = code[at], slots[code[at + 2]], slots[code[at + 3]]
        if step == _MULTIPLY:
            left *= right
        elif step == _DIVIDE:
            left /= right
        elif step == _ADD:
            left += right
        elif step == _SUBTRACT:
            left -= right
        elif step == _ROOT:
            left = np.sqrt(left)
        elif step == _POWER:
            left **= right
        slots[code[at + 1]] = left


@inlined
def run_tape_in_lanes(code: Any, slots: Any, values: Any, first: int, last: int, count: int) -> None:
    """Likewise for WIDTH designs from the number `first` on, a slot being WIDTH long. Spare lanes repeat `last`."""
    for lane in range(WIDTH):
        row = min(first + lane, last) * count
        for slot in range(count):
            slots[slot * WIDTH + lane] = values[row + slot]
    for at in range(code[0], code[1], 4):
        step, target = code[at], code[at + 1] * WIDTH
        left, right = load_real(slots, code[at + 2] * WIDTH), load_real(slots, code[at + 3] * WIDTH)
        if step == _MULTIPLY:
            left = left * right
        elif step == _DIVIDE:
            left = left * reciprocal(right)
        elif step == _ADD:
            left = left + right
        elif step == _SUBTRACT:
            left = left - right
        elif step == _ROOT:
            left = root(left)
        store(slots, target, left)
        if step == _POWER:
            for lane in range(WIDTH):
                slots[target + lane] **= slots[code[at + 3] * WIDTH + lane]
