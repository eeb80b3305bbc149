"""Steps and turns, units that are connected backwards, and sweep after sweep of one simulated unit."""

import numpy as np
import pytest

import tuner
from tests.bench import Analyser, build, mirrored, rounds_of, save, sweep_of, trimmed, true_margin
from tests.circuits import OTHER_UNITS, UNITS
from tests.reference import tables_of
from tuner.retuning import unit_fit

TRIM = tables_of(UNITS["coax3-trim"])


@pytest.fixture(scope="module")
def design():
    return tuner.load(UNITS["coax3-trim"])


def swept(folder, tables, unit, analyser):
    f = sweep_of(tables)
    return save(folder / "unit.s2p", f, analyser.measure(unit, f))


def adjustments(result):
    return result.to_dict()["units"][0]["adjustments"]


def test_advice_is_in_whole_steps_and_in_turns(tmp_path):
    path = OTHER_UNITS["traps-trim"]
    (round_,) = rounds_of(tables_of(path), tuner.load(path), tmp_path, 0, "two-port")
    assert round_.after_db > 0 > round_.before_db
    for adjustment in round_.advice.adjustments:
        name, step, rate = ("Cb", 0.5e-12, -8e-12) if adjustment.element == "C2" else ("Ca", 0.05e-12, 1.6e-12)
        assert adjustment.change / step == pytest.approx(round(adjustment.change / step))
        assert adjustment.turns == {name: pytest.approx(adjustment.change / rate)}
        assert adjustment.words.endswith(" clockwise" if adjustment.change / rate > 0 else " anticlockwise")
    assert tuner.Design.from_toml(tuner.Design.from_dict(tables_of(path)).to_toml()) == tuner.load(path)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"trim_step": "1 um"}, "but no trim"),
        ({"trim": "both", "trim_per_turn": "0 mm"}, "is zero"),
        ({"trim": "both", "trim_step": "1 pF"}, "trim_step"),
    ],
)
def test_a_bad_step_or_rate_is_refused(entry, words):
    own = {"value": "5 mm", "min": "4 mm", "max": "6 mm"} | entry
    with pytest.raises(tuner.InputError, match=words):
        tuner.Design.from_dict(TRIM | {"parameters": TRIM["parameters"] | {"l1": own}})


@pytest.mark.parametrize("kind", ["two-port", "one-path"])
@pytest.mark.parametrize("backwards", [False, True])
def test_an_asymmetric_unit_shows_which_way_round_it_is(tmp_path, kind, backwards):
    tables, random = tables_of(OTHER_UNITS["elliptic7-trim"]), np.random.default_rng(3)
    unit = build(tables, random)
    file = swept(tmp_path, tables, mirrored(unit) if backwards else unit, Analyser(kind, random))
    result = tuner.retune(tuner.load(OTHER_UNITS["elliptic7-trim"]), file)
    (advice,) = result.units
    if backwards and kind == "one-path":  # its load match hides much of the difference between the ends
        assert not advice.confident and 'port 1 is on the port "in"' in advice.reason
    else:
        assert advice.backwards == backwards
        assert true_margin(unit) < 0 < true_margin(trimmed(unit, adjustments(result)))


@pytest.mark.parametrize("kind", ["two-port", "one-path"])
def test_a_second_round_sees_that_the_opposite_part_moved(design, tmp_path, kind):
    analyser = Analyser(kind, np.random.default_rng(0))
    unit = trimmed(build(TRIM), [{"element": "Res1", "field": "length", "change": 30e-6}])
    first = tuner.retune(design, swept(tmp_path, TRIM, mirrored(unit), analyser))
    assert max(adjustments(first), key=lambda each: abs(each["change"]))["element"] == "Res3"
    unit = trimmed(unit, adjustments(first))
    second = tuner.retune(design, swept(tmp_path, TRIM, mirrored(unit), analyser), previous=first)
    assert second.units[0].backwards
    assert true_margin(unit) < 0 < true_margin(trimmed(unit, adjustments(second)))


def test_later_sweeps_need_no_new_search(design, monkeypatch):
    unit = tuner.simulate(design, seed=1, analyser="one-path")
    result = tuner.retune(design, unit.measure())
    monkeypatch.setattr(unit_fit, "best_optimum", None)
    result = tuner.retune(design, unit.measure(sweep=1), previous=result)
    assert "Little has moved" in result.units[0].notes[0]
    for _ in range(8):
        if advice := result.units[0].adjustments:
            largest = max(advice, key=lambda each: abs(each.change))
            unit = unit.turned(largest.element, largest.field, 0.7 * largest.change)
            result = tuner.retune(design, unit.measure(), previous=result)
    assert result.units[0].status == "pass" and not result.units[0].backwards
    assert tuner.check(unit.circuit).margin_db >= result.units[0].assured_margin_db


def test_another_unit_is_not_taken_for_the_previous_one(design):
    first, other = (tuner.simulate(design, seed=seed, analyser="two-port") for seed in (1, 4))
    (advice,) = tuner.retune(design, other.measure(), previous=tuner.retune(design, first.measure())).units
    assert tuner.check(other.trimmed(advice.adjustments).circuit).margin_db >= advice.assured_margin_db - 0.05 > 0


def test_the_command_takes_the_previous_sweep(cli):
    design = UNITS["coax3-trim"]
    cli("simulate", design, "-o", "a.s2p", "--seed", 1, "--analyser", "one-path")
    cli("simulate", design, "-o", "b.s2p", "--seed", 1, "--analyser", "one-path", "--trimmed")
    assert cli("retune", design, "b.s2p", "--previous", "a.s2p", "--json").json["units"][0]["status"] == "pass"
    assert cli("retune", design, "b.s2p", "--previous", "absent.s2p").exit_code == 2
