"""Units that are built, measured and judged by the tests' own solver."""

import numpy as np
import pytest

import tuner
from tests.bench import Analyser, build, mirrored, trimmed, true_margin
from tests.bench_loop.scripted_operator import Connected, shift, tune_by_hand
from tests.circuits import OTHER_UNITS, UNITS
from tests.reference import tables_of


def connected(name, seed, kind="one-path"):
    random = np.random.default_rng(seed)
    return Connected(build(tables_of(UNITS[name]), random), Analyser(kind, random)), random


def move(source, element, change):
    source.unit = trimmed(source.unit, [{"element": element, "field": "length", "change": change}])


# Fitted one by one, the sweeps of that 6-pole unit led to a true margin of −4.5 dB.
@pytest.mark.parametrize(("name", "seed"), [*((name, 2) for name in UNITS), ("traps-trim", 0)])
def test_an_operator_with_20_percent_of_error_meets_the_mask(name, seed):
    (visits,) = shift((UNITS | OTHER_UNITS)[name], [seed])
    assert visits[-1].sweep.advice.status == "pass"
    assert visits[-1].true_db >= visits[-1].sweep.least_margin_db - 0.1 > -0.1
    assert not any(visit.sweep.met and visit.true_db < 0 for visit in visits)


def test_turning_only_the_next_thing_meets_the_mask_too():
    (visits,) = shift(UNITS["coax3-trim"], [0], moves_a_sweep=1)
    assert visits[0].true_db < -3 < 0 < visits[-1].true_db
    first = visits[0].sweep
    assert first.next_step.name == first.advice.adjustments[0].element == first.to_dict()["next"]


def test_grinding_bears_a_hand_that_always_cuts_45_percent_too_much():
    source, _ = connected("coax3-grind", 1)
    with tuner.bench(tuner.load(UNITS["coax3-grind"]), source, stepped=True) as bench:
        sweep = bench.sweep()
        assert sweep.advice.status == "try"
        assert all(step.change < sweep.requests[step.name].change < 0 for step in sweep.steps)
        while sweep.steps and sweep.number < 10:
            for adjustment in sweep.advice.adjustments:
                move(source, adjustment.element, 1.45 * adjustment.change)
            sweep = bench.sweep()
    assert sweep.met
    assert true_margin(source.unit) > 0


def test_trimmers_that_were_turned_far_from_their_tolerance_are_found():
    source, random = connected("lc3-trim", 3)
    turned = [{"element": name, "field": "c", "change": x} for name, x in (("Cp1", -60e-12), ("Cp2", 50e-12))]
    source.unit = trimmed(source.unit, turned)
    with tuner.bench(tuner.load(UNITS["lc3-trim"]), source, stepped=True) as bench:
        assert tune_by_hand(bench, random)[-1].true_db > 0


def test_a_mask_may_start_at_zero_hertz():
    tables = tables_of(UNITS["lowpass7-trim"])
    tables["mask"].append({"from": 0, "to": "7 MHz", "max_insertion_loss": "1 dB"})
    source, random = connected("lowpass7-trim", 1)
    with tuner.bench(tuner.Design.from_dict(tables), source, stepped=True) as bench:
        visits = tune_by_hand(bench, random)
    assert visits[-1].sweep.met
    assert visits[0].true_db < 0 < visits[-1].true_db


def test_needles_and_moves_follow_the_true_lengths(coax3):
    source, _ = connected("coax3-trim", 3)
    with tuner.bench(coax3, source) as bench:
        before = bench.sweep()
        move(source, "Res3", 17e-6)
        after, at_rest = bench.sweep(), bench.sweep()
    assert after.moved == {"Res3": pytest.approx(17e-6, abs=1e-6)}
    assert at_rest.moved == {}
    assert [needle.name for needle in after.needles] == ["Res1", "Res2", "Res3"]
    shifts = [new.value - old.value for old, new in zip(before.needles, after.needles, strict=True)]
    assert shifts == pytest.approx([0, 0, 17e-6], abs=3e-6)
    for needle in (*before.needles, *after.needles):
        assert needle.settled == (abs(needle.deflection) <= 0.25)
        assert needle.deflection * needle.change <= 0


@pytest.mark.parametrize("true_rate", [90e-6, -50e-6])
def test_it_learns_how_far_a_turn_goes_and_which_way(true_rate):
    tables = tables_of(UNITS["coax3-trim"])
    for name in ("l1", "l2"):
        tables["parameters"][name]["trim_per_turn"] = "0.05 mm"
    source, _ = connected("coax3-trim", 2, "two-port")
    with tuner.bench(tuner.Design.from_dict(tables), source, stepped=True) as bench:
        sweep = bench.sweep()
        name = sweep.next_step.name
        while sweep.steps and sweep.number < 10:
            for step in sweep.steps:
                move(source, step.name, step.turns * (true_rate if step.name == name else 50e-6))
            sweep = bench.sweep()
    assert sweep.per_turn[name] == pytest.approx(true_rate, rel=0.2)
    assert true_margin(source.unit) > 0


def test_a_turn_that_the_user_tells_of_gives_the_rate(coax3):
    source, _ = connected("coax3-trim", 0)
    with tuner.bench(coax3, source) as bench:
        assert bench.sweep().per_turn == {}
        for _ in range(2):  # the analyser sweeps on while the screw moves
            move(source, "Res2", -15e-6)
            bench.sweep()
        bench.turn("res2", turns=0.75)
        sweep = bench.sweep()
    assert sweep.per_turn == {"Res2": pytest.approx(-40e-6, rel=0.05)}
    needle = sweep.needles[1]
    assert needle.turns == pytest.approx(needle.change / -40e-6, rel=0.15)


def test_a_symmetric_unit_that_is_connected_backwards_is_found_out(coax3):
    source, random = connected("coax3-trim", 1, "two-port")
    move(source, "Res1", 40e-6)
    source.unit = mirrored(source.unit)
    with tuner.bench(coax3, source, stepped=True) as bench:
        visits = tune_by_hand(bench, random, error=0.1)
    assert visits[-1].sweep.advice.backwards
    assert visits[-1].true_db > 0


def test_a_sweep_of_something_else_gets_no_advice_and_spoils_nothing(coax3):
    source, _ = connected("coax3-trim", 0)
    with tuner.bench(coax3, source) as bench:
        first, unit = bench.sweep(), source.unit
        source.unit = {"ports": unit["ports"], "elements": {"R": {"type": "resistor", "nodes": ["in", "out"], "r": 9}}}
        source.unit["mask"] = unit["mask"]
        lost, source.unit = bench.sweep(), unit
        move(source, "Res1", 10e-6)
        again = bench.sweep()
    assert (lost.advice.status, lost.needles, lost.met) == ("poor fit", (), False)
    assert again.moved == {"Res1": pytest.approx(10e-6, abs=1e-6)}
    assert [first.number, lost.number, again.number] == [1, 2, 3]


def test_another_unit_that_comes_unannounced_is_judged_afresh(coax3):
    source, _ = connected("coax3-trim", 0, "two-port")
    with tuner.bench(coax3, source, stepped=True) as bench:
        bench.sweep()
        source.unit = connected("coax3-trim", 5)[0].unit
        sweep = bench.sweep()
    assert any("another unit" in note for note in sweep.notes)
    assert sweep.moved == {}
    assert true_margin(trimmed(source.unit, sweep.to_dict()["adjustments"])) > 0
