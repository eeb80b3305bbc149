"""LTspice schematics, against closed forms."""

import numpy as np
import pytest

import tuner
from tests.spice.samples import SCHEMATIC, F, imported, ladder_s21

S = 2j * np.pi * F
# Where the pins (16, 16) and (16, 96) of a resistor or a coil at the origin come to lie.
PINS = {
    "R0": (16, 16, 16, 96),
    "R90": (-16, 16, -96, 16),
    "R180": (-16, -16, -16, -96),
    "R270": (16, -16, 96, -16),
    "M0": (-16, 16, -16, 96),
    "M90": (16, 16, 96, 16),
    "M180": (16, -16, 16, -96),
    "M270": (-16, -16, -96, -16),
}


def drawn(folder, lines, ports="a,b"):
    return imported(folder, f"Version 4.1\nSHEET 1 880 680\n{lines}", ports, "filter.asc")


def symbol(kind, where, name, value):
    return f"SYMBOL {kind} {where}\nSYMATTR InstName {name}\nSYMATTR Value {value}\n"


def test_a_low_pass(tmp_path):
    design = imported(tmp_path, SCHEMATIC, name="filter.asc").design
    assert design.ports == {"in": 50, "out": 75}
    assert design.values == {"Cx": 120e-12, "L1": 0.33e-6}
    expected = ladder_s21(1e-3 + S * 0.33e-6, 1 / (0.1 + S * 0.47e-9 + 1 / (S * 120e-12)), 50, 75)
    assert design.s(F)[:, 1, 0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("orientation", PINS)
def test_each_orientation_keeps_the_order_of_the_pins(tmp_path, orientation):
    flags = "FLAG {} {} a\nFLAG {} {} b\n".format(*PINS[orientation])
    result = drawn(tmp_path, flags + symbol("ind2", f"0 0 {orientation}", "L1", "1n"))
    assert result.design.elements["L1"].nodes == ("a", "b")


def test_wires_that_cross_stay_apart_and_a_jumper_joins(tmp_path):
    wires = "WIRE 16 16 16 -200\nWIRE 16 96 200 96\nWIRE 200 96 200 -100\nWIRE 200 -100 -100 -100\n"
    lines = f"{wires}FLAG 16 -200 a\nFLAG -164 -100 b\nSYMBOL Misc\\\\jumper -132 -164 R0\nSYMATTR InstName X1\n"
    result = drawn(tmp_path, lines + symbol("Misc\\\\EuropeanResistor", "0 0 R0", "damper", "5"))
    assert result.design.elements["damper"].nodes == ("a", "b")


def test_a_crystal_a_line_and_coupled_coils(tmp_path):
    lines = "FLAG 16 0 a\nFLAG 16 64 b\n" + symbol("MISC\\\\XTAL", "0 0 R0", "Y1", "0.25p Rser=9 Lser=1m Cpar=5p")
    series = 1 / (1 / (9 + S * 1e-3 + 1 / (S * 0.25e-12)) + S * 5e-12)
    assert drawn(tmp_path, lines).design.s(F)[:, 1, 0] == pytest.approx(ladder_s21(series, 0))
    lines = "FLAG -48 -16 a\nFLAG -48 16 0\nFLAG 48 -16 b\nFLAG 48 16 0\nSYMBOL tline 0 0 R0\nSYMATTR InstName T1\n"
    assert drawn(tmp_path, lines).design.s(F)[:, 1, 0] == pytest.approx(np.exp(-S * 50e-9))
    lines = "FLAG 16 16 a\nFLAG 16 96 m\nFLAG 116 16 m\nFLAG 116 96 b\nTEXT 0 0 Left 2 !K1 L1 Lsecond 0.5\n"
    lines += symbol("ind2", "0 0 R0", "L1", "1u") + symbol("ind2", "100 0 R0", "second", "1u")
    assert drawn(tmp_path, lines).design.s(F)[:, 1, 0] == pytest.approx(ladder_s21(S * 3e-6, 0))


def test_a_symbol_of_ones_own(tmp_path):
    pins = "PIN 0 0 NONE 0\nPINATTR SpiceOrder 2\nPIN 64 0 NONE 0\nPINATTR SpiceOrder 1\n"
    (tmp_path / "half.asy").write_text(f"Version 4\nSYMATTR Prefix X\nSYMATTR ModelFile half.lib\n{pins}")
    (tmp_path / "half.lib").write_text(".subckt half p q\nR1 p q 30\nR2 q 0 70\n.ends\n")
    design = drawn(tmp_path, "FLAG 64 0 a\nFLAG 0 0 b\nSYMBOL half 0 0 R0\nSYMATTR InstName U1\n").design
    assert design.s(F)[:, 1, 0] == pytest.approx(ladder_s21(30, 1 / 70))
    assert design.elements["U1.R2"].nodes == ("b", "gnd")


def test_all_that_cannot_be_carried_over_is_named(tmp_path):
    more = symbol("npn", "0 900 R0", "Q1", "2N2222") + symbol("Opamps\\\\LT1001", "0 990 R0", "U1", "x")
    with pytest.raises(tuner.InputError, match=r":33: Q1: a transistor.*line 36: U1: .*LT1001.*line 39: .*gone.lib"):
        imported(tmp_path, f"{SCHEMATIC}{more}TEXT 0 0 Left 2 !.include gone.lib\n", name="filter.asc")
