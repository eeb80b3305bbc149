"""A wrong Python type, given to anything public, is named; and what worked without the stated type still works."""

import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tuner.circuit.touchstone import read_two_port

pytestmark = pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
F = np.linspace(1e9, 2e9, 5)


class Odd:
    """Of no use as any argument."""


@pytest.fixture(scope="module")
def design():
    return tuner.load(CASES["transformer2"])


def public_functions():
    for module in (tuner, tuner.synthesis):
        things = (getattr(module, name) for name in module.__all__)
        yield from filter(inspect.isfunction, things)
    yield read_two_port


def required(function):
    return [name for name, p in inspect.signature(function).parameters.items() if p.default is p.empty and p.kind < 2]


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda function: function.__name__)
def test_every_public_function_refuses_a_useless_object(cli, function):
    with pytest.raises(tuner.InputError):
        function(*(Odd() for _ in required(function)))
    assert pickle.loads(pickle.dumps(function)) is function  # for a pool of processes


@pytest.mark.parametrize(
    "name", ["from_dict", "from_toml", "s", "gradient", "network", "with_values", "save", "at_temperature"]
)
def test_every_method_of_a_design_does(design, name):
    with pytest.raises(tuner.InputError):
        getattr(design, name)(Odd())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: tuner.load(5), r"^tuner.load\(\): path is the int 5; give a string or a path$"),
        (lambda d: tuner.tune(d, time_limit="5"), "time_limit is the str '5'; give a number or None"),
        (lambda d: tuner.tune(d, method=None), "method is None; give a string"),
        (lambda d: tuner.tune(d, trials=2, progress=True), "progress is the bool True; give a function or None"),
        (lambda d: tuner.export("a.s2p", d), "design is the str 'a.s2p'; give a Design .tuner.load reads one"),
        (lambda d: tuner.refine(tuner.load(tuner.example("hairpin3")), runs="3"), "runs is the str '3'; give a whole"),
        (lambda d: tuner.full_wave(tuner.load(tuner.example("hairpin3")), solver="fine"), "give an OpenEMS or None"),
        (lambda d: tuner.OpenEMS(time_limit="1 h"), r"^OpenEMS\(\): time_limit is the str '1 h'"),
        (lambda d: tuner.OpenEMS(threads="2"), 'threads is "2"; give a whole number'),
        (lambda d: tuner.tune(d, goal_frequencies="1 GHz", goal=print), "frequencies must be numbers in Hz"),
        (
            lambda d: tuner.fit(d, d.network(np.linspace(1e9, 2e9, 50)), free=dict.fromkeys(d.values, Odd())),
            "free is the dict",
        ),
        (lambda d: tuner.synthesis.chebyshev(3, "0.1 dB"), r"^tuner.synthesis.chebyshev\(\): ripple_db is the str"),
        (lambda d: tuner.synthesis.coupling(["1", "2", "1", "1"], 0.1), r"g is the list .*a list \(each a number\)"),
        (lambda d: d.with_values(7), r"^Design.with_values\(\): values is the int 7; give a dict by name"),
        (lambda d: d.gradient(F, wrt=3), r"wrt is the int 3; give a list \(each a string\) or None"),
        (lambda d: tuner.simulate(tuner.load(tuner.example("coax3-parasitic"))).save(None), "path is None"),
    ],
)
def test_the_argument_is_named_and_the_error_is_still_a_type_error(cli, design, call, message):
    with pytest.raises(TypeError, match=message) as caught:
        call(design)
    assert isinstance(caught.value, tuner.InputError)


def test_the_formulas_are_covered_however_they_are_imported():
    program = "from tuner.synthesis import ripple_factor\nripple_factor('1')"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, cwd=Path(tuner.__file__).parents[1])
    assert b"ripple_db is the str '1'; give a number" in run.stderr.splitlines()[-1]


def test_a_fault_in_the_users_own_function_comes_through_as_it_is(design):
    with pytest.raises(TypeError, match="unsupported operand") as caught:
        tuner.tune(design, goal=lambda f, s: None + 1, seed=np.int64(1), keep_margin_db=0, goal_frequencies=[1e9])
    assert not isinstance(caught.value, tuner.InputError)


def test_what_works_without_the_stated_type_is_let_through(design):
    name, value = next(iter(design.values.items()))
    assert design.with_values({name: str(value)}) == design
    with pytest.raises(TypeError, match="unexpected keyword argument 'sead'"):
        tuner.tune(design, sead=1)
