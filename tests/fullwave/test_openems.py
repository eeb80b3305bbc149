import os
import sys
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from skrf.media import MLine

import tuner
from tests.microstrip import artwork
from tests.microstrip.boards import hairpin, with_fields
from tuner.fullwave.mesh import field_reach, grid_of
from tuner.fullwave.openems_process import cache_folder, find_openems
from tuner.fullwave.thick_metal import equivalent_sheet
from tuner.microstrip.geometry import Board, straight_line
from tuner.synthesis.hairpin_curves import FastPair

needs_openems = pytest.mark.skipif(find_openems() is None, reason="openEMS is not installed")
F = np.linspace(1.5e9, 3e9, 16)
LINE = straight_line(Board(er=4.0, height=1e-3, tan_delta=0.005), width=1e-3, length=0.03)


@needs_openems
def test_a_real_run_of_a_line_agrees_with_scikit_rf_and_is_cached(monkeypatch):
    solver, shares = tuner.OpenEMS(mesh="coarse", time_limit=120, threads=1), []
    first = solver.solve(LINE, F, ohms=(50, 75), progress=shares.append)
    media = MLine(
        skrf.Frequency.from_f(F, unit="Hz"),
        w=1e-3,
        h=1e-3,
        t=None,
        ep_r=4,
        tand=0.005,
        diel="frequencyinvariant",
        z0_port=50,
    )
    expected = media.line(0.03, "m")
    expected.renormalize([50, 75])
    assert np.abs(first.s - expected.s).max() < 0.04
    assert shares == sorted(shares) and shares[-1] == 1 and not first.cached

    monkeypatch.setenv("TUNER_OPENEMS", "no-such-program")
    again = solver.solve(LINE, F, ohms=(50, 75))
    assert again.cached and np.array_equal(again.s, first.s)
    with pytest.raises(tuner.InputError, match="was not found"):
        solver.solve(straight_line(LINE.board, width=1.1e-3, length=0.03), F)
    (entry,) = cache_folder().iterdir()
    entry.write_bytes(entry.read_bytes()[:500])
    with pytest.raises(tuner.InputError, match="was not found"):
        solver.solve(LINE, F)


@needs_openems
def test_a_run_stops_at_its_time_limit():
    with pytest.raises(tuner.InputError, match="stopped at its time limit"):
        tuner.OpenEMS(time_limit=0.05, threads=1).solve(hairpin().layout(), F)


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
def test_a_program_that_fails_is_quoted(tmp_path, monkeypatch):
    program = tmp_path / "broken"
    program.write_text(f"#!{sys.executable}\nprint('no libvtk')\n", encoding="utf-8")
    program.chmod(0o755)
    monkeypatch.setenv("TUNER_OPENEMS", str(program))
    with pytest.raises(tuner.InputError, match="ended early, saying 'no libvtk'"):
        tuner.OpenEMS(mesh="coarse").solve(LINE, F)


@pytest.mark.parametrize("command", [["fullwave"], ["refine"], ["curves", "--fullwave"]])
def test_without_it_a_command_tells_how_to_install_it(cli, monkeypatch, command):
    monkeypatch.setenv("TUNER_OPENEMS", "no-such-program")
    cli("example", "hairpin3", "-o", "h.toml")
    result = cli(*command, "h.toml", "--mesh", "coarse")
    assert result.exit_code == 2 and "apt install openems" in result.stderr


def test_the_equivalent_sheet_resonates_and_couples_as_the_thick_metal_does():
    def reading(filter_, **board):
        pair = FastPair(replace(filter_, board=replace(filter_.board, **board)), 50)
        return pair.read(*np.array([[filter_.lengths[0]], [filter_.tap], [filter_.gaps[0]]]))[0]

    thick = reading(hairpin())
    assert np.all(abs(reading(hairpin(), thickness=0) / thick - 1)[::2] > (0.004, 0.03))
    assert np.all(abs(reading(equivalent_sheet(hairpin()), thickness=0) / thick - 1) < (0.0005, 0.015, 0.015))


@settings(max_examples=3)
@given(st.floats(19e-3, 21e-3), st.floats(0.3e-3, 2e-3), st.floats(0.5e-3, 7e-3))
def test_the_mesh_puts_every_edge_about_a_third_of_a_cell_beyond_the_metal(length, gap, tap):
    layout = hairpin(lengths=(0.02, length, 0.02), gaps=(gap, gap), tap=tap).layout()
    grid = grid_of(layout, cells_per_height=2, largest_cell=3e-3)
    for true, drawn in zip(np.concatenate(layout.metal), np.concatenate(grid.metal), strict=True):
        for axis, lines in enumerate((grid.x, grid.y)):
            if layout.corners[0][axis] + 1e-6 < true[axis] < layout.corners[1][axis] - 1e-6:  # not a port
                (at,) = np.flatnonzero(lines == drawn[axis])
                beyond = lines[at + (1 if true[axis] > drawn[axis] else -1)]
                felt = drawn[axis] + np.sign(beyond - drawn[axis]) * field_reach(beyond - drawn[axis], 0.3e-3)
                is_back = axis == 1 and min(abs(true[1] + 2e-3), abs(true[1] - (0.04 + length) / 3)) < 1e-9
                assert felt == pytest.approx(true[axis], abs=0.25e-3 if is_back else 0.07e-3)


def test_a_slip_of_units_is_refused_before_any_run(table7):
    with pytest.raises(tuner.InputError, match="thickness is 35 times the board's height"):
        tuner.full_wave(with_fields(table7, thickness=35e-3))


@needs_openems
def test_a_real_run_of_a_via_gives_the_stored_one_on_another_mesh():
    name = "via, PTFE, 0.8 in 2.4"
    piece = artwork.PIECES[name]
    found = tuner.OpenEMS(mesh="coarse", time_limit=120, threads=1).solve(artwork.layout_of(piece), piece.f)
    assert found.s[:, :, 0] == pytest.approx(artwork.stored()[name], abs=0.03)
