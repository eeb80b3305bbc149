import numpy as np
import pytest
from scipy.signal import argrelmax

import tuner
from tuner.synthesis.hairpin_curves import read_pair

BOARD = {"er": 4.0, "height": "1 mm", "conductivity": 1e20}


def specification(**changes):
    chosen = {"technology": "hairpin", "center": 2e9, "bandwidth": "5 %", "order": 3, "ripple": 0.1, "board": BOARD}
    return {"filter": chosen | changes}


def test_table_5_gives_table_6_and_a_design_that_meets_it(cli):
    cli("example", "hairpin3-spec", "-o", "spec.toml")
    result = cli("design", "spec.toml", "-o", "design.toml", "--json")
    assert result.json["external_q"] == pytest.approx([13.31] * 2, abs=0.005)
    assert result.json["coupling"] == pytest.approx([0.07124] * 2, abs=5e-6)
    assert result.exit_code == 0 and tuner.check(tuner.load("design.toml")).met


@pytest.mark.parametrize(("order", "board"), [(2, {}), (7, {"er": 10.2, "height": "25 mil"})])
def test_the_passband_has_equal_ripples_from_edge_to_edge(order, board):
    design = tuner.synthesize(specification(order=order, board=BOARD | board)).design
    x = np.linspace(-1, 1, 401)
    f = 0.05e9 * x + np.hypot(0.05e9 * x, 2e9)
    loss = -20 * np.log10(np.abs(design.s(f)[:, 1, 0]))
    assert loss[argrelmax(np.r_[0, loss, 0])[0] - 1] == pytest.approx([0.1] * (order + 1), abs=0.004)


def test_a_pair_of_known_resonators_is_read_through_any_delay():
    f = 2.05e9 * np.linspace(0.75, 1.25, 96)
    even, odd = (1j * 20 * (f / f0 - f0 / f) for f0 in 2e9 * np.sqrt([1.05, 0.95]))
    even, odd = ((1 - y) / (1 + y) * np.exp(-2j * np.pi * f * 0.3e-9) for y in (even, odd))
    s = np.array([[even + odd, even - odd], [even - odd, even + odd]]).transpose(2, 0, 1) / 2
    assert read_pair(s, f) == pytest.approx((2e9 * (1.05 * 0.95) ** 0.25, 20, 0.05), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bandwidth": "15 %", "board": BOARD | {"min_gap": "0.5 mm"}}, "the board house etches 0.5 mm"),
        ({"bandwidth": "35 %"}, "narrower than any board house can etch"),
        ({"bandwidth": "0.3 %"}, "widen the band"),
        ({"order": 8}, "order 2 to 7"),
        ({"center": "40 GHz"}, "too short to fold"),
        ({"board": {"er": 4, "hieght": "1 mm"}}, 'did you mean "height"'),
        ({"board": {"er": 1, "height": "1 mm"}}, "keep it from 1.01"),
        ({"resonator": {"spacing": "0.1 mm"}}, "min_gap"),
    ],
)
def test_what_cannot_be_built_is_refused(changes, words):
    with pytest.raises(tuner.InputError, match=words):
        tuner.synthesize(specification(**changes))
