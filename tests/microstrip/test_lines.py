import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk
from skrf.media import MLine

import tuner
from tests.microstrip import finite_difference, magnetostatic
from tests.microstrip.boards import BOARD
from tuner.microstrip import junctions
from tuner.microstrip.geometry import Board
from tuner.microstrip.modes import FREE_SPACE_OHMS, Boards, line_on, strips, width_for

F = np.linspace(0.5e9, 5e9, 19)


def even_and_odd(board, width, gap):
    """Each mode's impedance and effective permittivity."""
    found = strips(Boards.of(board), np.array([width]), np.array([[gap]]))
    order = np.argsort(-found.currents[0].prod(axis=0))
    return 1 / found.modes.admittance[0, order], found.modes.static[0, order]


def circuit(**elements):
    board = {"er": 4.0, "height": 1e-3, "tan_delta": 0.005, "width": 2e-3}
    return tuner.Design.from_dict(
        {"ports": {"a": 50, "b": 50}, "elements": {k: board | e for k, e in elements.items()}}
    )


@pytest.mark.parametrize("er", [2.2, 4.0, 10.2])
@pytest.mark.parametrize("width", [0.2e-3, 0.6e-3, 2e-3, 6e-3])
def test_a_line_agrees_with_scikit_rf(er, width):
    frequency = skrf.Frequency.from_f(F, unit="Hz")
    theirs = MLine(
        frequency, w=width, h=1e-3, t=35e-6, ep_r=er, tand=0.005, rho=1 / 5.8e7, rough=0, diel="frequencyinvariant"
    )
    ours = line_on(Board(er=er, height=1e-3, tan_delta=0.005), width)
    assert 1 / ours.admittance[0] == pytest.approx(theirs.z0_characteristic.real, rel=0.02)
    assert ours.permittivity(F) == pytest.approx(theirs.ep_reff_f.real, rel=0.01)
    board_loss = line_on(Board(er=er, height=1e-3, tan_delta=0.005, conductivity=np.inf), width).propagation(F).real
    assert board_loss == pytest.approx(theirs.alpha_dielectric, rel=0.05)


@pytest.mark.parametrize("u", [0.2, 0.6, 1.5])
def test_the_loss_in_the_metal_agrees_with_pucel(u):
    t, line = 0.035, line_on(Board(er=4, height=1e-3), u * 1e-3)
    wide = u + t / np.pi * (1 + np.log(2 / t))
    crowding = (1 - (wide / 4) ** 2) * (1 + (1 + (np.log(2 / t) - t) / np.pi) / wide) / (2 * np.pi)
    surface = np.sqrt(np.pi * F * 4e-7 * np.pi / 5.8e7)
    assert line.propagation(F).real == pytest.approx(surface * line.admittance / 1e-3 * crowding, rel=0.1)


@pytest.mark.parametrize(
    ("width", "gap", "thickness", "er", "lid"),
    [(2, 1, 0.035, 4, 9), (2, 0.15, 0.035, 4, 9), (0.3, 0.1, 0.035, 10, 30), (6, 0.2, 0.035, 2.2, 2), (1, 3, 0, 10, 9)],
)
def test_coupled_lines_agree_with_finite_differences(width, gap, thickness, er, lid):
    filled, empty = (
        finite_difference.capacitance(width, [gap], thickness, e, lid)[0] @ [[1, 1], [1, -1]] for e in (er, 1)
    )
    ohms, permittivity = even_and_odd(Board(er=er, height=1, thickness=thickness, lid=lid), width, gap)
    assert ohms == pytest.approx(FREE_SPACE_OHMS / np.sqrt(filled * empty), rel=0.015)
    assert permittivity == pytest.approx(filled / empty, rel=0.005)


@pytest.mark.parametrize(("width", "gap"), [(0.5, 0.1), (2, 0.5), (4, 2)])
def test_a_lid_as_near_as_the_ground_gives_cohns_exact_striplines(width, gap):
    inner, outer = np.tanh(np.pi * width / 4), np.tanh(np.pi * (width + gap) / 4)
    m = np.array([inner * outer, inner / outer]) ** 2
    found = strips(Boards.of(Board(er=4, height=1, thickness=0, lid=1)), np.array([width]), np.array([[gap]]))
    exact = 2.5 * 4 * 8.8541878e-12 * ellipk(m) / ellipk(1 - m)
    assert found.capacitance[0, 0] @ [[1, 1], [1, -1]] == pytest.approx(exact, rel=1e-3, abs=0)


def test_coupling_past_a_neighbour_agrees_with_finite_differences():
    theirs = finite_difference.capacitance(2, [2, 1, 2], 0, 4, 9)[0]
    ours = strips(Boards.of(Board(er=4, height=1, thickness=0, lid=9)), np.array([2.0]), np.array([[2.0, 1, 2]]))
    assert ours.capacitance[0, 0] / 8.8541878e-12 == pytest.approx(theirs, rel=0.04)


def test_the_loss_of_a_very_wide_line_is_that_of_two_plates():
    line, f = line_on(Board(er=4, height=1e-3, thickness=1e-4), 20e-3), 1e9
    plates = 2 * np.sqrt(np.pi * f * 4e-7 * np.pi / 5.8e7) / 20e-3
    assert 2 * line.propagation(np.array([f])).real / line.admittance == pytest.approx(plates, rel=0.15)


def test_the_width_for_an_impedance_has_it():
    assert line_on(BOARD, width_for(BOARD, 75)).admittance[0] == pytest.approx(1 / 75, rel=1e-3)


@pytest.mark.parametrize(("width", "spacing"), [(1, 0.5), (2, 2)])
def test_the_turn_and_the_tee_agree_with_a_magnetostatic_solution(width, spacing):
    cells, board = 6, Board(er=2, height=1, thickness=0)
    sizes, length = (int(width * cells), int(spacing * cells)), 12 * cells
    short, long = (magnetostatic.ring(*sizes, n * length, cells) for n in (1, 2))
    per_length = (long - short) / length
    ohms, permittivity = even_and_odd(board, width, spacing)
    line = line_on(board, width)
    odd_over_single = ohms[1] * line.admittance[0] * np.sqrt(permittivity[1] / line.static[0])
    turn = (short / per_length - length) * odd_over_single / cells - spacing
    assert junctions.turn_inductance(width, spacing) == pytest.approx(turn, abs=0.1)
    tapped = magnetostatic.ring(*sizes, length, cells, stub=sizes[0])
    tee = junctions.tee(Boards.of(board), line, width, line, width)
    assert tee.main_shortening[0] == pytest.approx((short - tapped) / per_length / cells, abs=0.03)


@pytest.mark.parametrize("length", [1e-3, 0.04, 3.0])
def test_the_solver_gives_the_closed_form_of_a_lossy_line(length):
    line = line_on(BOARD, 1e-3)
    gamma = line.propagation(F)
    z = (1 + (1 - 1j) * line.skin / (2 * np.sqrt(F))) / (1 - 0.5j * line.tan_delta) / line.admittance / 50
    through = 2 / (2 * np.cosh(gamma * length) + (z + 1 / z) * np.sinh(gamma * length))
    s = circuit(line={"type": "microstrip", "nodes": ["a", "b"], "length": length, "width": 1e-3}).s(F)
    assert s[:, 1, 0] == pytest.approx(through, rel=1e-5)


def test_a_line_is_a_wire_at_0_hz():
    s = circuit(line={"type": "microstrip", "nodes": ["a", "b"], "length": 0.04}).s([0, 1e3])
    assert s[:, 1, 0] == pytest.approx(1, abs=1e-4)


def test_a_stub_blocks_where_it_is_a_quarter_wave_with_hammerstads_fringe():
    design = circuit(
        line={"type": "microstrip", "nodes": ["a", "b"], "length": 0.01},
        stub={"type": "microstrip_stub", "nodes": ["a"], "length": 0.02},
    )
    f = np.linspace(2e9, 2.2e9, 401)
    null = f[np.abs(design.s(f)[:, 1, 0]).argmin()]
    e = line_on(BOARD, 2e-3).permittivity(null)[0]
    fringe = 0.412e-3 * (e + 0.3) / (e - 0.258) * 2.264 / 2.8
    assert null == pytest.approx(299792458 / 4 / (0.02 + fringe) / np.sqrt(e), rel=0.003)


def test_an_open_ended_coupled_section_has_the_textbook_impedance_matrix():
    section = {"type": "coupled_microstrip", "nodes": ["a", "x", "y", "b"], "length": 0.1, "gap": 0.4e-3}
    f = np.linspace(0.1e9, 0.6e9, 6)
    ohms, permittivity = even_and_odd(BOARD, 2e-3, 0.4e-3)
    theta = 2 * np.pi * f[:, None] * 0.1 * np.sqrt(permittivity) / 299792458
    own, across = -0.5j * (ohms / np.tan(theta)).sum(axis=1), -0.5j * (ohms / np.sin(theta)) @ [1, -1]
    expected = skrf.network.z2s(np.array([[own, across], [across, own]]).transpose(2, 0, 1), 50)
    assert circuit(pair=section | {"tan_delta": 0, "conductivity": 1e20}).s(f) == pytest.approx(expected, abs=0.01)


@settings(max_examples=25)
@given(st.floats(0.1, 10), st.lists(st.floats(0.05, 10), max_size=5), st.floats(1.1, 20), st.floats(2, 1e3))
def test_every_mode_is_slower_than_light_in_air_and_faster_than_in_the_board(width, gaps, er, lid):
    board = Board(er=er, height=1e-3, thickness=2e-5, tan_delta=0.01, lid=lid * 1e-3)
    modes = strips(Boards.of(board), np.array([width * 1e-3]), np.array([gaps]) * 1e-3).modes
    assert np.all((modes.static > 1) & (modes.static < modes.permittivity(1e10)) & (modes.permittivity(1e10) < er))
    assert np.all((modes.skin > 0) & (modes.tan_delta > 0) & (modes.tan_delta < 0.01))
