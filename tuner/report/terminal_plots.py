"""A schematic and a response in plain ASCII, for the terminal."""

import math
from itertools import zip_longest

import numpy as np

from tuner.base.arrays import Integers, Reals
from tuner.base.results import printable
from tuner.base.units import HERTZ, in_unit, natural_unit
from tuner.circuit.circuit import Circuit
from tuner.design import Design
from tuner.report.response import decibels
from tuner.report.schematic import Column, ladder_columns, main_value

_CELL, _CELLS_IN_A_ROW = 10, 9
_SERIES = {"capacitor": "||", "inductor": "mmm", "resonator": "(==)", "resistor": "/\\/\\", "crystal": "|[]|"}
_SHUNT = {"capacitor": "===", "inductor": "(L)", "resonator": "[ ]", "resistor": "(R)", "crystal": "=[]="}
_COLUMNS, _ROWS = 73, 10


def _cell(top: str, bottom: str, rail: str, *under: str) -> list[str]:
    return [f"{top:^{_CELL}}", f"{bottom:^{_CELL}}", f"{rail:-^{_CELL}}", *(f"{text:^{_CELL}}" for text in under)]


def _column(circuit: Circuit, column: Column) -> list[str]:
    symbols = [(_SHUNT if column.is_shunt else _SERIES)[circuit.elements[name].type] for name in column.parts]
    texts = [text for name in column.parts for text in (printable(name)[: _CELL - 1], main_value(circuit, name))]
    if column.is_shunt:
        return _cell("", "", "+", *symbols, "_|_", *texts)
    if len(symbols) == 1:
        return _cell(texts[0], texts[1], symbols[0])
    upper, lower = (f"+{symbol:-^{_CELL - 4}}+" for symbol in symbols)
    return _cell(texts[0], texts[1], upper, lower, *texts[2:])


def text_schematic(circuit: Circuit) -> list[str]:
    """The lines that draw a ladder; none for a circuit of another shape."""
    cells = [_column(circuit, column) for column in ladder_columns(circuit) or []]
    lines = []
    for start in range(0, len(cells), _CELLS_IN_A_ROW):
        ends = "o" if start == 0 else ">", "o" if start + _CELLS_IN_A_ROW >= len(cells) else ">"
        for number, pieces in enumerate(zip_longest(*cells[start : start + _CELLS_IN_A_ROW], fillvalue=" " * _CELL)):
            lines.append("".join(pieces).join(ends if number == 2 else "  ").rstrip())
    return ["Schematic", *lines, ""] if lines else []


def text_response(design: Design, span: tuple[float, float]) -> list[str]:
    """The lines that plot |S21| and |S11| over `span` in Hz, with the stopband limits."""
    f = np.geomspace(*span, _COLUMNS)
    levels = decibels(design.s(f))
    stops = [limit for limit in design.mask if not limit.is_passband]
    step = math.ceil((max([40.0, *(limit.level for limit in stops)]) + 10) / _ROWS)
    canvas = np.full((_ROWS + 2, _COLUMNS), " ")  # the last row takes what falls off the bottom

    def draw(loss: Reals, mark: str, columns: Integers) -> None:
        canvas[np.clip(np.rint(loss[columns] / step), 0, _ROWS + 1).astype(int), columns] = mark

    for limit in stops:
        near = np.abs(f - np.clip(f, limit.from_hz, limit.to_hz)) <= np.gradient(f) / 2
        draw(np.full(_COLUMNS, limit.level), "=", np.flatnonzero(near))
    draw(-levels[:, 0, 0], ".", np.arange(_COLUMNS))
    draw(-levels[:, 1, 0], "*", np.arange(_COLUMNS))
    rows = [f"{-step * number:4d} |{''.join(row)}".rstrip() for number, row in enumerate(canvas[:-1])]
    start, middle, stop = (in_unit(hertz, natural_unit(f[-1], HERTZ), 5) for hertz in f[[0, _COLUMNS // 2, -1]])
    key = "Response in dB: * S21, . S11" + (", = stopband limit" if stops else "")
    return [key, *rows, f"{'':5}+{'-' * _COLUMNS}", f"{'':6}{start:<24}{middle:^{_COLUMNS - 48}}{stop:>24}", ""]
