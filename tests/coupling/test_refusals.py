import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tests.coupling.simulated import Filter, chebyshev_matrix
from tests.synthesis.matrices import designed

FILTER = Filter(chebyshev_matrix(4)).coupled((1, 4, -0.3))


def changed(change, **options):
    network = FILTER.measured(**({"points": 101} | options))
    network.s = change(network.s)
    return network


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (changed(lambda s: s[:, ::-1]), "no passband"),
        (changed(lambda s: s * 0 + [[0.01, 0.9j], [0.9j, 0.01]]), "no passband"),
        (changed(lambda s: s, span=(10, 20), noise=0.02), "no passband"),
        (changed(lambda s: s, points=9), "only 9 frequencies"),
        (changed(lambda s: s, span=(-90, 90), points=51), "too few"),
        (changed(lambda s: s * np.eye(2)), "needs a reflection and a transmission"),
        (changed(np.abs), "no phase"),
        (changed(np.conj), "fit is poor"),
        (changed(lambda s: s, noise=0.07), "noisy"),
    ],
    ids=["notch", "through", "stopband", "short", "coarse", "no S21", "no phase", "phase reversed", "noise"],
)
def test_no_matrix_for_what_is_not_a_well_measured_filter(network, cause):
    with pytest.raises(tuner.InputError, match=f"simulated: .*{cause}"):
        tuner.extract(network, order=4)


def test_a_passband_that_is_cut_short_is_refused():
    unit = Filter(designed(6, [-1.5]).matrix, q=1000).measured(span=(-3, 0.8))
    with pytest.raises(tuner.InputError, match=r"no passband|widen the span"):
        tuner.extract(unit)


def test_the_order_is_not_sure_if_the_sweep_ends_in_a_dip_of_the_passband():
    unit = Filter(chebyshev_matrix(5)).coupled((2, 2, -1.2), (4, 4, 0.3))
    assert tuner.extract(unit.measured(points=121)).order_evidence.sure
    found = tuner.extract(unit.measured(span=(-3, 0.7), points=121))
    assert found.order < 5
    assert not found.order_evidence.sure


def test_a_low_pass_has_no_passband():
    with pytest.raises(tuner.InputError, match="no passband"):
        tuner.extract(tuner.load(CASES["lowpass7"]).network(np.linspace(1e7, 6e9, 401)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 3}, "order 3 is poor, but order 4 fits"),
        ({"order": 5}, "fewer than 5 resonators: order 4 fits"),
        ({"order": 0}, "1 to 20"),
        ({"order": 2.5}, "1 to 20"),
        ({"topology": "inline"}, "that topology does not fit"),
        ({"topology": "1-5"}, "no coupling 1-5"),
        ({"topology": "box"}, "not a topology"),
        ({"topology": "1-4,1-3,2-4"}, "list fewer cross couplings"),
        ({"solution": 2}, "no solution 2"),
        ({"center": 2000}, "with a unit"),
        ({"bandwidth": -1}, "above zero"),
    ],
    ids=str,
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(tuner.InputError, match=cause):
        tuner.extract(FILTER.measured(points=101), **options)


@pytest.mark.parametrize(
    ("center", "width", "doubted"), [(2.01e9, 40e6, False), (2.4e9, 40e6, True), (2e9, 80e6, True)]
)
def test_a_reference_that_is_another_filter_is_doubted(center, width, doubted):
    good = Filter(chebyshev_matrix(2), center, width).measured(points=61)
    result = tuner.extract(Filter(chebyshev_matrix(2)).measured(points=61), order=2, against=good)
    assert any("another filter" in note for note in result.notes) == doubted
