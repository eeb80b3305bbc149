"""Ladders from a drawer of few values. A brute-force search of every choice shows that each mask here can be met."""

import numpy as np
import pytest

import tuner
from tests.synthesis.specifications import ladder, passband, stopband

LOW_PASS = [passband(14, 14.35, 0.4, 18), stopband(28, 60, 40)]
HIGH_PASS = [passband(14, 14.35, 0.4, 18), stopband(3.35, 7.175, 40)]
WOUND = {"inductor_series": "any", "inductor_q": 150, "tolerance": "5 %"}


def margin_by_hand(arms, mask):
    """From the arms' chain matrices, with the parts' default parasitics."""
    margins = []
    for band in mask:
        w = 2 * np.pi * np.linspace(band["from"], band["to"], 2001)
        a, b, c, d = 1, 0, 0, 1
        for arm in arms:
            parts = [1 / (1 / (w * arm.l * (1j + 1 / 150)) + 0.1e-12j * w)] if arm.l else []
            parts += [0.35e-9j * w + (1 / 500 - 1j) / (w * arm.c)] if arm.c else []
            z = (1 / sum(1 / part for part in parts) if arm.is_parallel else sum(parts)) / 50
            a, b, c, d = (a + b / z, b, c + d / z, d) if arm.is_shunt else (a, b + a * z, c, d + c * z)
        loss = 20 * np.log10(abs(a + b + c + d) / 2)
        if "min_attenuation" in band:
            margins.append(loss.min() - band["min_attenuation"])
        else:
            match = -20 * np.log10((abs(b - c + np.outer([1, -1], a - d)) / abs(a + b + c + d)).max())
            margins += [band["max_insertion_loss"] - loss.max(), match - band["min_return_loss"]]
    return min(margins)


def designed(mask, picofarads, **parts):
    owned = [f"{value} pF" for value in picofarads]
    result = tuner.synthesize(ladder(mask, parts=WOUND | {"capacitor_series": owned} | parts))
    assert {round(value * 1e12, 6) for name, value in result.values.items() if name[0] == "C"} <= set(picofarads)
    assert margin_by_hand(result.ladder, mask) == pytest.approx(result.margin_db, abs=1e-2)
    return result


def test_values_far_from_the_prototype_meet_the_mask():
    result = designed(LOW_PASS, [100, 1000])
    assert result.met
    assert result.coils == 3


def test_a_high_pass_too():
    assert designed(HIGH_PASS, [47, 470]).met


def test_both_kinds_of_part_may_be_listed():
    result = designed(LOW_PASS, [100, 1000], inductor_series=["100 nH", "305 nH", "1.29 uH", "4.7 uH"])
    assert result.met
    assert {value for name, value in result.values.items() if name[0] == "L"} <= {100e-9, 305e-9, 1.29e-6, 4.7e-6}


def test_a_ladder_that_passes_by_a_hair_does_not_end_the_search():
    """Two coils meet this mask by 0.016 dB at best, and under 1 % of such units pass."""
    assert designed(LOW_PASS, [100, 220, 1000]).yield_ > 0.8
