"""What `design` says of a band-pass filter is true of the filter that it writes."""

import warnings
from pathlib import Path

import pytest

import tuner
from tests.synthesis.specifications import LUMPED, passband, reference_margin, specification, stopband

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def test_the_headline_figures_are_the_written_filters():
    result = tuner.synthesize(FAULTS / "headline-spec.toml")
    loss, match = (limit.worst for limit in result.limits[:2])
    headline = str(result.making()[0])
    assert f"return loss {match:.2f} dB" in " ".join(headline.split())
    assert "ripple" not in headline
    assert (result.to_dict()["insertion_loss_db"], result.to_dict()["return_loss_db"]) == pytest.approx((loss, match))


def test_the_best_order_is_the_one_that_is_written():
    result = tuner.synthesize(FAULTS / "best-order-spec.toml")
    assert result.margin_db == pytest.approx(max(result.tried.values()))
    assert result.margin_db > -0.2
    assert 'type = "lowpass"' in result.notes[0]


@pytest.mark.parametrize("kind", ["lowpass", "bandstop"])
def test_a_mask_of_another_type_is_named(kind):
    with pytest.raises(tuner.InputError, match=f'not a band-pass one.*type = "{kind}"'):
        tuner.synthesize(FAULTS / f"{kind}-spec.toml")


def test_it_is_named_even_if_a_band_pass_meets_it():
    result = tuner.synthesize(specification(LUMPED, [passband(1490, 1510, 4, 12), stopband(1700, 2000, 25)]))
    assert result.met
    assert 'type = "lowpass"' in result.notes[-1]


def test_a_design_that_is_not_written_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", tuner.TunerWarning)
        assert tuner.synthesize(FAULTS / "hairpin-warning-spec.toml").met


@pytest.mark.parametrize("load", [50, 60])
def test_a_band_of_an_octave_is_met_from_the_order_below(load):
    mask = [passband(100, 200, 2, 15), stopband(18, 60, 30), stopband(330, 460, 30)]
    result = tuner.synthesize(specification(LUMPED, mask, (50, load), resonator={"l": 50e-9, "q": 100}))
    assert result.order <= 8
    assert reference_margin(result.design) > 0
