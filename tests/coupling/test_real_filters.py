"""Hardware and field simulations that are not ours."""

import numpy as np
import pytest

import tuner


@pytest.mark.parametrize(("name", "order"), [("coax9_step1", 9), ("coax9_step3", 9), ("stripline6_measured", 6)])
def test_the_order_is_found_and_the_fit_is_good(outside, name, order):
    found = tuner.extract(outside / "filters" / f"{name}.s2p")
    assert (found.order, found.order_evidence.sure) == (order, True)
    assert found.fit_rms <= 0.02


def test_zeros_110_db_down_are_found(outside):
    found = tuner.extract(outside / "filters" / "coax9_step6.s2p", order=9)
    f, level = found.measurement.f, np.abs(found.measurement.s[:, 1, 0])
    notches = f[1:-1][(level[1:-1] < np.minimum(level[:-2], level[2:])) & (level[1:-1] < 1e-4)]
    np.testing.assert_allclose(found.zeros_hz, notches, atol=0.5e6)
    assert found.fit_rms <= 0.02


def test_trisections_with_nearly_equal_zeros_are_still_given(outside):
    found = tuner.extract(outside / "filters" / "coax9_step6.s2p", order=9, topology="1-3,4-6,7-9")
    assert np.flatnonzero(found.offset_hz > 5e6).tolist() == [1, 4, 7]  # their zeros lie above the band
    assert found.resonator_uncertainty_hz.max() < 3e6


def test_one_way_data_give_the_same_resonators(outside):
    both = tuner.extract(outside / "filters" / "stripline6_measured.s2p", order=6)
    network = both.measurement.network()
    network.s *= [0, 1]
    np.testing.assert_allclose(tuner.extract(network, order=6).resonator_hz, both.resonator_hz, atol=1e6, rtol=0)


def test_the_turned_screw_is_found(outside):
    folder = outside / "filters"
    detuned = tuner.extract(folder / "ku10_res3_detuned.s2p", order=10, against=folder / "ku10_tuned.s2p")
    np.testing.assert_allclose(detuned.resonator_hz, 11544.8e6 - 27e6 * (np.arange(10) == 2), atol=3e6, rtol=0)
    np.testing.assert_allclose(detuned.reference.resonator_hz, 11544.8e6, atol=3e6, rtol=0)
    assert detuned.reference.unloaded_q == pytest.approx(5800, rel=0.05)
    assert max(detuned.fit_rms, detuned.reference.fit_rms) <= 0.02
    assert (detuned.adjustments[0].name, detuned.adjustments[0].direction) == ("3", "raise")


def test_a_wide_lumped_filter_gives_its_textbook_values(outside):
    found = tuner.extract(outside / "filters" / "lc3_450_550.s2p")
    shunt_c, shunt_l, series_c, series_l = 25.406e-12, 4.154e-9, 2.419e-12, 43.636e-9
    products = np.array([shunt_c * shunt_l, series_c * series_l, shunt_c * shunt_l])
    np.testing.assert_allclose(found.resonator_hz, 1 / (2 * np.pi * np.sqrt(products)), rtol=1e-5)
    np.testing.assert_allclose(found.external_q, 50 * np.sqrt(shunt_c / shunt_l), rtol=1e-3)
    np.testing.assert_allclose(found.coupling, np.sqrt(series_c / shunt_c), rtol=1e-3)
    assert found.unloaded_q == np.inf
