import tomllib

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import tuner
from tests.microstrip import artwork, quasi_static
from tuner.microstrip import discontinuities, junctions
from tuner.microstrip.geometry import Board
from tuner.microstrip.modes import EPSILON_0, MU_0, Boards, line_on
from tuner.touchstone import read_measurement

F = np.array([0, 1e3, 1e8, 1e9, 3e9, 6e9])
BOARDS = artwork.SIMULATED.parent
STEP = {"type": "microstrip_step", "nodes": ["a", "b"], "width1": 1e-3, "width2": 4e-3}
TEE = {"type": "microstrip_tee", "nodes": ["a", "b", "c"], "width1": 1e-3, "width2": 2e-3, "width3": 3e-3}
STUB = {"type": "microstrip_stub", "nodes": ["c"], "width": 3e-3, "length": 0.01}
VIA = {"type": "microstrip_via", "nodes": ["b"], "diameter": 0.5e-3}
ratios = st.floats(np.log(0.15), np.log(10)).map(np.exp)


def circuit(*elements, board=(), **tables):
    board = {"er": 4.0, "height": 1e-3, **dict(board)}
    parts = {f"E{n}": board | element for n, element in enumerate(elements)}
    return tuner.Design.from_dict({"ports": {"a": 50, "b": 50}, "elements": parts, **tables})


def thin(er):
    """With a height of one metre."""
    return Board(er=er, height=1, thickness=0)


def via_ohms(f):
    through = circuit(STEP | {"width2": 1e-3}, VIA).s(f)[:, 1, 0]
    return 25 * through / (1 - through)


@pytest.mark.parametrize("name", artwork.PIECES)
def test_each_junction_brings_the_model_nearer_to_openems(name):
    error, without = artwork.errors(artwork.PIECES[name], artwork.stored()[name])
    assert error < min(without / 2.5, 0.02 if name.startswith("step") else 0.1)


@pytest.mark.parametrize("name", [name for name in artwork.PIECES if name.startswith("via")])
def test_a_via_without_its_strips_width_is_still_better_than_a_short(name):
    piece, simulated = artwork.PIECES[name], artwork.stored()[name]
    error = np.abs(artwork.design_of(piece, via_width=False).s(piece.f)[:, :, 0] - simulated).max()
    assert error < 0.6 * artwork.errors(piece, simulated)[1]


def extrapolated(*widths, er):
    """The static solution for cells of no size, from two grids. The widths are in fifths of the height."""
    coarse, fine = (quasi_static.junction(*(n * width for width in widths), 5 * n, [er]) for n in (1, 2))
    return 2 * fine - coarse


@pytest.mark.parametrize(("first", "second", "er"), [(3, 27, 3.0), (16, 8, 7.0)])
def test_a_step_agrees_with_a_static_solution(first, second, er):
    henries, farads = discontinuities.step(Boards.of(thin(er)), first / 5, second / 5)
    inductance, capacitance = extrapolated(first, second, 0, er=er)
    assert henries / MU_0 == pytest.approx(inductance, abs=0.01)
    assert farads / EPSILON_0 == pytest.approx(capacitance, rel=0.05)


@pytest.mark.parametrize(("widths", "er"), [((7, 7, 4), 3.0), ((3, 3, 26), 7.0), ((14, 4, 6), 3.5)])
def test_a_tee_agrees_with_a_static_solution(widths, er):
    lines = [line_on(thin(er), width / 5) for width in widths]
    lengths, branch, farads = discontinuities.static_tee(Boards.of(thin(er)), np.array(widths)[:, None] / 5, lines)
    first, second = (length * line.inductance for length, line in zip(lengths, lines, strict=False))
    *paths, capacitance = extrapolated(*widths, er=er)
    assert np.ravel([first + second, first + branch, second + branch]) / MU_0 == pytest.approx(paths, abs=0.03)
    assert farads / EPSILON_0 == pytest.approx(capacitance, abs=0.05 * lines[2].capacitance[0] / EPSILON_0)


@pytest.mark.parametrize(("width", "diameter", "height"), [(30, 6, 12), (12, 8, 14)])
def test_a_via_in_a_strip_agrees_with_a_static_solution(width, diameter, height):
    inductance, diameter = quasi_static.via(width, diameter, height)
    via = discontinuities.via(Boards.of(thin(4)), np.array([diameter / height]), line_on(thin(4), width / height))
    assert via.inductance / MU_0 == pytest.approx(inductance, rel=0.06)


@pytest.mark.parametrize("ratio", [3, 4, 5])
def test_a_steps_inductance_is_near_garg_and_bahls(ratio):
    theirs = 1e-9 * (40.5 * (ratio - 1) - 75 * np.log10(ratio) + 0.2 * (ratio - 1) ** 2)
    assert discontinuities.step(Boards.of(thin(4)), ratio, 1).henries == pytest.approx(theirs, rel=0.2)


@pytest.mark.parametrize("er", [2.2, 10])
def test_a_step_to_a_hair_is_nearly_an_open_end(er):
    boards, line = Boards.of(thin(er)), line_on(thin(er), 8)
    share = discontinuities.step(boards, 8, 0.15).farads / (junctions.open_end(boards, 8, line) * line.capacitance)
    assert 0.8 < share < 1


@pytest.mark.parametrize(("main", "branch"), [(2, 2), (1, 1), (2, 0.5), (1, 3)])
def test_a_tees_branch_starts_near_hammerstads_plane(main, branch):
    boards, lines = Boards.of(thin(4)), [line_on(thin(4), width) for width in (main, main, branch)]
    theirs = main / 2 - junctions.tee(boards, lines[0], main, lines[2], branch).branch_shortening
    ours = discontinuities.tee(boards, np.array([[main], [main], [branch]]), lines).henries / lines[2].inductance
    assert ours == pytest.approx(theirs, abs=0.3)


def test_a_via_has_goldfarb_and_pucels_inductance_and_the_resistance_of_its_skin():
    f, h, r = 1e9, 1e-3, 0.25e-3
    henries = 2e-7 * (h * np.log((h + np.hypot(r, h)) / r) + 1.5 * (r - np.hypot(r, h)))
    ohms = np.sqrt(np.pi * f * MU_0 / 5.8e7) * h / (2 * np.pi * r)
    (found,) = via_ohms([f])
    assert (found.real, found.imag) == pytest.approx((ohms, ohms + 2 * np.pi * f * henries), rel=5e-3)


def test_at_0_hz_a_step_and_a_tee_are_wires_and_a_via_is_a_short():
    assert circuit(STEP).s([0])[0, 1, 0] == pytest.approx(1, abs=1e-9)
    assert circuit(TEE, STUB).s([0])[0, 1, 0] == pytest.approx(1, abs=1e-6)
    assert circuit(TEE, VIA | {"nodes": ["c"]}).s([0])[0] == pytest.approx(-np.eye(2), abs=1e-6)


def test_a_step_between_equal_widths_vanishes_smoothly():
    def reflection(width):
        s = circuit(STEP | {"width2": width}).s(F)
        return np.abs(s - [[0, 1], [1, 0]]).max()

    assert reflection(1e-3) < 1e-12
    assert reflection(1.02e-3) == pytest.approx(4 * reflection(0.99e-3), rel=0.05)


def test_a_tee_has_no_kink_where_its_sides_change_places():
    below, level, above = (circuit(TEE | {"width2": 1e-3 + d}, STUB).s(F[3:]) for d in (-1e-7, 0, 1e-7))
    assert np.abs(above - 2 * level + below).max() < 0.01 * np.abs(above - below).max()


@settings(max_examples=25)
@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
@given(ratios, ratios, ratios, st.floats(1.1, 20), st.sampled_from([0, 0.02]))
def test_junctions_are_passive_and_reciprocal_and_may_be_turned_round(first, second, branch, er, tan_delta):
    board, f = {"er": er, "tan_delta": tan_delta}, np.r_[F, 3e10, 1e11]
    via = VIA | {"nodes": ["c"], "width": 1e-3 * branch}
    for junction, *rest in ([STEP], [TEE | {"width3": 1e-3 * branch}, STUB], [TEE, via]):
        s, turned = (
            circuit(junction | {"width1": 1e-3 * one, "width2": 1e-3 * other}, *rest, board=board).s(f)
            for one, other in ((first, second), (second, first))
        )
        assert np.linalg.svd(s, compute_uv=False).max() < 1 + 1e-9
        assert s[:, 0, 1] == pytest.approx(s[:, 1, 0], abs=1e-9)
        assert turned == pytest.approx(s[:, ::-1, ::-1], abs=1e-7)


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ([STEP | {"width2": 6e-3, "height": 0.5e-3}], "width2 is over 10 times"),
        ([TEE | {"width3": 0.12e-3}, STUB], "width3 is under 0.15 times"),
        ([TEE | {"width3": 9.5e-3}, STUB], "element E0: the mask reaches past"),
        ([STEP, VIA | {"diameter": 2e-3}], "diameter is over 1.5 times"),
        ([STEP, VIA | {"width": 0.4e-3}], "the via is wider than its strip"),
        ([STEP, VIA | {"er": 30}], "er is outside"),
    ],
)
def test_a_junction_warns_outside_its_range(elements, words):
    with pytest.warns(tuner.TunerWarning, match=words):
        tuner.check(circuit(*elements, mask=[{"at": 5e9, "min_attenuation": 1}]))


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ([STEP, VIA | {"diameter": 0.5}], "diameter is 500 times the board's height"),
        ([STEP | {"width1": 3}], "width1 is 3e.03 times the board's height"),
        ([STEP | {"width2": 0}], "width2"),
        ([TEE | {"nodes": ["a", "b"]}], "give it 3"),
    ],
)
def test_a_junction_that_cannot_be_drawn_is_refused(elements, words):
    with pytest.raises(tuner.InputError, match=words):
        circuit(*elements).s(F)


@pytest.fixture
def shorted_stub():
    """A band-pass for 2 GHz. Its step starts between equal widths."""
    line = {"type": "microstrip", "width": "w", "length": 0.01}
    return circuit(
        STEP | {"nodes": ["a", "x"], "width1": 2e-3, "width2": "w"},
        line | {"nodes": ["x", "y"]},
        TEE | {"nodes": ["y", "b", "c"], "width1": "w"},
        line | {"nodes": ["c", "v"], "width": 3e-3, "length": "l"},
        VIA | {"nodes": ["v"], "diameter": "d", "width": 3e-3},
        parameters={
            "w": {"value": 2e-3, "min": 1e-3, "max": 3e-3, "tolerance": "5 %"},
            "l": {"value": 0.015, "min": 0.01, "max": 0.03},
            "d": {"value": 0.5e-3, "tolerance": "30 %"},
        },
        mask=[{"from": 1.9e9, "to": 2.1e9, "min_return_loss": 24}],
    )


def test_a_design_with_junctions_tunes_and_has_a_yield(shorted_stub):
    assert not tuner.check(shorted_stub).met
    tuned = tuner.tune(shorted_stub)
    assert tuned.met
    assert 0.2 < tuner.estimate_yield(tuned.design, samples=300).yield_ < 1


def test_a_fit_finds_a_vias_diameter_and_a_steps_width(shorted_stub):
    f, true = np.linspace(0.5e9, 4e9, 71), {"d": 0.6e-3, "w": 1.8e-3}
    simulated = skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=shorted_stub.with_values(true).s(f))
    found = tuner.fit(shorted_stub, simulated, free=list(true), starts=1).design.values
    assert {key: found[key] for key in true} == pytest.approx(true, rel=0.01)


def without_junctions(design):
    """The same lines, joined end to end."""
    tables, same = tomllib.loads(design.to_toml()), {}
    for name, element in design.elements.items():
        if element.type in ("microstrip_step", "microstrip_tee"):
            same |= dict.fromkeys(element.nodes, element.nodes[0])
            del tables["elements"][name]
    for element in tables["elements"].values():
        element["nodes"] = [same.get(node, node) for node in element["nodes"]]
    return tuner.Design.from_dict(tables)


def misfit(design, f, s):
    """The rms error with the best εr, tan δ and delays: one at each port, and one on S21 alone."""

    def errors(x):
        delays = 1e-11 * (x[:2, None] + x[:2] + x[2] * (1 - np.eye(2)))
        model = design.with_values({"er": x[3], "td": 0.01 * x[4]}).s(f)
        return (model * np.exp(-2j * np.pi * f[:, None, None] * delays) - s).ravel().view(float)

    fits = (least_squares(errors, [4, 4, through, 4.5, 2], bounds=([-20] * 3 + [3, 0], 20)) for through in (-4, 0))
    return min(np.sqrt(2 * np.mean(fit.fun**2)) for fit in fits)


@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
@pytest.mark.parametrize(("name", "with_them", "without"), [("stub5", 0.072, 0.145), ("stepped", 0.026, 0.029)])
def test_a_real_board_fits_better_with_its_junctions(outside, name, with_them, without):
    design, measured = tuner.load(BOARDS / f"{name}.toml"), read_measurement(outside / "boards" / f"{name}.s2p")
    kept = np.flatnonzero(measured.f <= 3e9)[::5]
    found = [misfit(each, measured.f[kept], measured.s[kept]) for each in (design, without_junctions(design))]
    assert found == pytest.approx([with_them, without], abs=0.001)


@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
def test_the_stub_filter_needs_its_tees_to_meet_its_mask():
    design = tuner.load(BOARDS / "stub5.toml")
    assert tuner.check(design).met
    assert not tuner.check(without_junctions(design)).met
