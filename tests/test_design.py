import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tests.reference import nodal_s, tables_of
from tests.solver.netlists import F, random_netlist, two_port
from tuner.solver import threads


def test_derivatives_match_finite_differences_of_a_nodal_solve():
    for seed in range(50):
        tables = random_netlist(seed, ladder=seed % 2)
        design = tuner.Design.from_dict(tables)
        for (name, value), slope in zip(design.values.items(), design.gradient(F)[1], strict=True):
            above, below = (nodal_s(tables, F, {name: value * (1 + step)}) for step in (1e-7, -1e-7))
            assert slope * value == pytest.approx((above - below) / 2e-7, rel=1e-4, abs=2e-6), (seed, name)


def test_derivatives_pass_through_expressions():
    elements = [
        ("capacitor", "in", "a", {"c": "0.5 * C + 0.02 pF", "esl": "1 nH * k^2"}),
        ("inductor", "a", "gnd", {"l": "1 / ((2 * pi * f0)^2 * C)"}),
        ("line", "a", "out", {"z0": "sqrt(k) * 40 ohm - C / 1 pF * 1 ohm", "length": "30 mm / k", "er": "-(-k)"}),
    ]
    design = tuner.Design.from_dict(two_port(*elements, parameters={"C": "3 pF", "k": 1.7, "f0": "1 GHz"}))
    for (name, value), slope in zip(design.values.items(), design.gradient(F)[1], strict=True):
        above, below = design.s(F, {name: value * np.array([1 + 1e-6, 1 - 1e-6])})
        assert slope * value == pytest.approx((above - below) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("case", ["coax3-parasitic", "coax5-overlap"])
@pytest.mark.parametrize("points", [0, 1, 15, 16, 17, 100])
def test_a_batch_is_each_of_its_designs(case, points):
    design, f = tuner.load(CASES[case]), np.linspace(1e9, 2e9, points)
    lengths = design.values["l1"] * np.linspace(0.98, 1.02, 5)
    s = design.s(f, {"l1": lengths, "l2": 5e-3})
    assert s.shape == (5, points, 2, 2)
    for length, one in zip(lengths, s, strict=True):
        assert one == pytest.approx(nodal_s(tables_of(CASES[case]), f, {"l1": length, "l2": 5e-3}), abs=1e-11)
    assert design.s(f, {"l1": lengths[0], "l2": 5e-3}) == pytest.approx(s[0], abs=0)


@pytest.mark.parametrize("case", ["coax3-parasitic", "coax5-overlap"])
@pytest.mark.parametrize(("designs", "points"), [(37, 50), (1, 1003), (3, 1024)])
def test_threads_change_nothing(monkeypatch, case, designs, points):
    design, f = tuner.load(CASES[case]), np.linspace(0, 2e9, points)
    values = {"l1": design.values["l1"] * np.linspace(0.98, 1.02, designs)}
    alone = design.s(f, values), *design.gradient(f, values)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    monkeypatch.setattr(threads, "_LEAST_WORK", 0)
    for expected, found in zip(alone, (design.s(f, values), *design.gradient(f, values)), strict=True):
        assert np.array_equal(expected, found)


@pytest.mark.parametrize(
    ("f", "values", "cure"),
    [
        ([-1.0], None, "from 0 up"),
        (np.full(40, np.nan), None, "from 0 up"),
        ("1 GHz", None, "numbers in Hz"),
        (F, {"ce": 1e-12}, 'did you mean "Ce"'),
        (F, {"Ce": [1e-12, 2e-12], "l1": [1, 2, 3]}, "as long as the others"),
        (F, {"Ce": [1e-12, np.nan]}, "not finite"),
        (np.ones(10**6), {"Ce": np.ones(1000)}, "split the call"),
    ],
)
def test_bad_arguments_are_refused(f, values, cure):
    with pytest.raises(tuner.InputError, match=cure):
        tuner.load(CASES["coax3-parasitic"]).s(f, values)


def test_the_ideal_circuit_has_no_parasitics_but_keeps_its_loss():
    ideal, textbook = tuner.load(CASES["coax3-parasitic"]).ideal(), tuner.load(tuner.example("coax3-table4"))
    assert abs(ideal.s(F, textbook.values) - textbook.s(F)).max() < 1e-12
    tables = tables_of(CASES["coax5-ground"])
    tables["elements"] = {
        name: {key: value for key, value in element.items() if key != "esl"}
        | {"nodes": ["gnd" if node == "case" else node for node in element["nodes"]]}
        for name, element in tables["elements"].items()
        if not element.get("parasitic")
    }
    assert abs(tuner.load(CASES["coax5-ground"]).ideal().s(F) - nodal_s(tables, F)).max() < 1e-12


def test_a_design_is_immutable_and_pickles():
    design = tuner.load(CASES["lowpass7"])
    with pytest.raises(TypeError):
        design.parameters["C1"] = None
    assert np.array_equal(pickle.loads(pickle.dumps(design)).s(F), design.s(F))


def test_with_no_cache_folder_it_says_that_it_compiles_and_works():
    script = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import tuner; print(tuner.check(tuner.load(tuner.example('coax3-parasitic'))).margin_db)"
    )
    environment = {key: value for key, value in os.environ.items() if key != "TUNER_QUIET"}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment, check=True)
    assert float(run.stdout) == pytest.approx(-7.466, abs=1e-3)
    assert b"Compiling" in run.stderr
    assert b"NUMBA_CACHE_DIR" in run.stderr


def test_a_large_result_is_never_written_over_while_any_view_of_it_lives(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 1)  # another thread may let go of a result late
    design, f = tuner.load(CASES["coax3-parasitic"]), np.linspace(1.3e9, 1.7e9, 401)
    corner = design.s(f, {"l1": np.full(200, 5.0e-3)})[-1, :, 1, 0]
    places = {design.s(f, {"l1": np.full(200, 5.2e-3)}).ctypes.data for _ in range(6)}
    assert len(places) < 3  # dropped results are reused
    assert corner == pytest.approx(nodal_s(tables_of(CASES["coax3-parasitic"]), f, {"l1": 5.0e-3})[:, 1, 0], abs=1e-11)
