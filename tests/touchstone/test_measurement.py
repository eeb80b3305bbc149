import numpy as np
import pytest
import skrf

import tuner
from tuner.base.errors import InputError
from tuner.touchstone import read_measurement, read_two_port


def network(s, **options):
    return skrf.Network(f=np.linspace(1, 2, len(s)), f_unit="GHz", s=s, name="unit", **options)


def random_s(seed, ports=2):
    return np.random.default_rng(seed).normal(scale=0.25, size=(5, ports, ports, 2)) @ [1, 1j]


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
@pytest.mark.parametrize("z0", [[50, 75, 20], [50 + 5j, 30 - 10j, 80]])
def test_renormalising_agrees_with_scikit_rf(waves, z0):
    theirs = network(random_s(1, ports=3), z0=z0, s_def=waves)
    ours = read_measurement(theirs)
    np.testing.assert_allclose(ours.network().z, theirs.z)
    theirs.renormalize([25, 50, 100])
    np.testing.assert_allclose(ours.renormalised([25, 50, 100]).s, theirs.s, atol=1e-12)


def test_a_through_becomes_an_exact_step():
    step = read_two_port(network(np.array([[[0, 1], [1, 0]]]), z0=50), [50, 200])
    np.testing.assert_allclose(step.s[0], [[0.6, 0.8], [0.8, -0.6]], atol=1e-15)


def test_one_way_data_renormalise_at_the_driven_port_only():
    whole = network(random_s(2), z0=50)
    one_way = read_two_port(network(whole.s * [1, 0], z0=50))
    whole.renormalize([75, 50])
    np.testing.assert_allclose(one_way.renormalised([75, 50]).s, whole.s * [1, 0])
    with pytest.raises(InputError, match=r"unit: port 2 .* 50 Ω.* 75 Ω without S12 and S22"):
        one_way.renormalised(75)


@pytest.mark.parametrize("impedances", [0, -50, [50, 50, 50], np.nan])
def test_impossible_impedances_are_refused(impedances):
    with pytest.raises(InputError, match="impedance"):
        read_two_port(network(random_s(3)), impedances)


def test_nothing_is_extrapolated():
    unit = read_two_port(network(random_s(4)))
    unit.require_cover(1e9, 2e9 * (1 + 1e-15))
    with pytest.raises(InputError, match=r"covers 1000 MHz to 2000 MHz, but 999\.999 MHz to 1500 MHz is needed"):
        unit.require_cover(999.999e6, 1.5e9)


@pytest.mark.parametrize(("filler", "driven"), [(0, [0, 1]), (1e-10, [0, 1]), (1, [0, 1]), (0, 0), (1e-10, 1)])
def test_a_sweep_that_was_saved_too_early_never_passes(filler, driven):
    design = tuner.load(tuner.example("coax3-trim"))
    network = design.network(np.linspace(1.3e9, 1.8e9, 501))
    network.s[401:, :, driven] = filler
    result = tuner.check(design, network)
    assert result.met and result.measurement.f[-1] == 1.7e9 and "100 of 501 rows" in result.notes[0]
    network.s[300:320, :, driven] = filler
    with pytest.raises(tuner.InputError, match="point 301: the row at 1600 MHz was not measured"):
        tuner.check(design, network)
    network.s[230:, :, driven] = filler
    with pytest.raises(tuner.InputError, match=r"covers 1300 MHz to 1529 MHz \(271 of 501 rows"):
        tuner.check(design, network)


def test_a_design_in_place_of_a_measurement_is_called_that():
    with pytest.raises(tuner.InputError, match="is a design, not a measurement"):
        tuner.extract(tuner.example("coax3-trim"))
