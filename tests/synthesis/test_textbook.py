"""Order, ripple and bandwidth all given."""

import math
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tuner
from tests.synthesis.specifications import COAXIAL, LUMPED, TEXTBOOK, centre_and_width, loss_db, specification
from tuner.base.units import parse_quantity

F0 = 1e9


def test_table_1_gives_table_4():
    result = tuner.synthesize(tuner.example("coax3-spec"))
    values = result.values
    assert (result.order, result.method) == (3, "textbook")
    assert result.external_q == pytest.approx([64.472] * 2, abs=5e-4)
    assert result.coupling == pytest.approx([0.014707] * 2, abs=5e-7)
    assert [values["Ce"], values["C12"]] == pytest.approx([0.63836e-12, 0.16697e-12], abs=5e-18)
    assert [values["l1"], values["l2"]] == pytest.approx([5.037e-3, 5.133e-3], abs=5e-7)
    loss = -20 * np.log10(np.abs(result.design.s([*result.half_power_hz, 1500.5e6])[:, 1, 0]))
    assert loss[:2] - loss[2] == pytest.approx([3, 3], abs=0.02)
    assert all(text in repr(result) for text in ("0.58539 pF", "87.018°", "88.676°", "ripple bandwidth"))


def unmasked(technology, reactance, order, share, ripple=0.1, ports=(50, 50)):
    """A lossless filter whose resonators have a slope of 1/reactance."""
    size = (
        {"z0": reactance * math.pi / 4, "er": 38} if technology == "coaxial" else {"l": reactance / (2 * math.pi * F0)}
    )
    given = {"center": F0, "bandwidth": share * F0, "order": order, "ripple": ripple}
    return specification({"technology": technology}, [], ports, size, **given)


@settings(max_examples=60)
@example("coaxial", 4.0, 12, 0.1, 0.1, (50, 50))
@example("lumped", 13.0, 2, 0.1, 0.01, (50, 50))
@example("lumped", 1000.0, 2, 0.1, 0.1, (50, 50))
@given(
    st.sampled_from(["coaxial", "lumped"]),
    st.floats(3, 60),
    st.integers(2, 12),
    st.floats(0.005, 0.1),
    st.sampled_from([0.01, 0.1, 0.5]),
    st.sampled_from([(50, 50), (75, 75), (50, 75)]),
)
def test_centre_and_width_follow_the_specification(technology, reactance, order, share, ripple, ports):
    g = tuner.synthesis.chebyshev(order, ripple)
    qe, k = g[1] / share, share / math.sqrt(g[1] * g[2])
    loads = [ohms / reactance / qe for ohms in ports]
    try:
        design = tuner.synthesize(unmasked(technology, reactance, order, share, ripple, ports)).design
    except tuner.InputError as refusal:
        if max(loads) >= 1:
            assert "R0·B/Qe" in str(refusal)
        else:
            assert k + max(math.sqrt(reactance / (r0 * qe) * (1 - x)) for r0, x in zip(ports, loads, strict=True)) >= 1
            assert "negative" in str(refusal)
        return
    assert max(loads) < 1
    width = share * F0 * math.cosh(math.acosh(1 / math.sqrt(10 ** (ripple / 10) - 1)) / order)
    found_centre, found_width = centre_and_width(design, 10 * math.log10(2), F0, 1.5 * width)
    drift = 0.01 + 0.7 * width / F0  # the formulas are exact only in the limit of a narrow band
    assert found_centre == pytest.approx(F0, abs=drift * width)
    assert found_width == pytest.approx(width, rel=drift)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_butterworth_is_maximally_flat(order):
    given = {"center": F0, "bandwidth": "0.2 %", "order": order, "response": "Butterworth"}
    result = tuner.synthesize(specification(COAXIAL, [], **given))
    x = np.linspace(-1.5, 1.5, 13)
    assert loss_db(result.design, F0 * (1 + 0.001 * x)) == pytest.approx(10 * np.log10(1 + x ** (2 * order)), abs=0.2)
    assert "3 dB bandwidth" in repr(result)


def test_a_coil_has_the_stated_q():
    values = tuner.synthesize(specification(LUMPED, [], **TEXTBOOK)).values
    assert 2 * math.pi * 1.5e9 * values["L"] / values["Rs"] == pytest.approx(150)


@pytest.mark.parametrize(
    ("technology", "reactance", "order", "share", "fault"),
    [
        ("coaxial", 9, 3, 0.3, "R0·B/Qe is 1.62"),
        ("lumped", 2, 4, 0.1, "R0·B/Qe"),
        ("lumped", 2000, 3, 0.05, "capacitor would be negative"),
        ("lumped", 900, 1, 0.05, "capacitor would be negative"),
        ("coaxial", 5000, 2, 0.1, "length would be negative"),
    ],
)
def test_each_cure_of_a_refusal_works(technology, reactance, order, share, fault):
    tables = unmasked(technology, reactance, order, share)
    with pytest.raises(tuner.InputError, match=fault) as refusal:
        tuner.synthesize(tables)
    size, width = re.search(r"to (\S+ \S+) or beyond, or narrow the band to (\S+ \S+)", str(refusal.value)).groups()
    resonator = tables["filter"]["resonator"] | {"z0" if technology == "coaxial" else "l": parse_quantity(size).value}
    for change in ({"bandwidth": width}, {"resonator": resonator}):
        assert min(tuner.synthesize(tables | {"filter": tables["filter"] | change}).values.values()) > 0


def test_a_centre_that_is_left_out_is_the_passbands():
    given = {key: value for key, value in TEXTBOOK.items() if key != "center"}
    assert tuner.synthesize(specification(**given)).values == tuner.synthesize(specification(**TEXTBOOK)).values
