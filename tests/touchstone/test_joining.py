"""Single traces, one-path sweeps and magnitudes alone, from Python and from the commands. All are simulated."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import FAULTS
from tests.reference import dense_margin, tables_of
from tuner import InputError, read_measurement
from tuner.touchstone import MeasurementFile, read_two_port
from tuner.touchstone.file_names import expanded

F = np.linspace(1.29e9, 1.71e9, 841)
EXAMPLE = tuner.example("coax3-parasitic")


def save(name, *traces, f=F, form="RI"):
    pairs = [(t.real, t.imag) if form == "RI" else (20 * np.log10(abs(t)), np.angle(t, deg=True)) for t in traces]
    np.savetxt(name, np.column_stack([f, *np.concatenate(pairs)]), header=f"Hz S {form} R 50")
    return name


@pytest.fixture
def s(cli):
    """The example, with its sweeps in the current folder."""
    s = tuner.load(EXAMPLE).s(F)
    save("1-fwd.s2p", s[:, 0, 0], s[:, 1, 0], 0 * F, 0 * F)
    save("1-back.s2p", s[:, 1, 1], s[:, 0, 1], 0 * F, 0 * F)
    save("a.s1p", s[:, 0, 0]), save("b.s1p", s[:, 1, 0]), save("c.s1p", s[:, 1, 1])
    save("scalar.s2p", *abs(s).reshape(-1, 4).T, form="DB")
    return s


@pytest.mark.parametrize(
    ("name", "measured"),
    [
        ("1-fwd.s2p", [[1, 0], [1, 0]]),
        ("1-fwd.s2p+1-back.s2p", [[1, 1], [1, 1]]),
        ("backward=1-back.s2p + forward=1-fwd.s2p", [[1, 1], [1, 1]]),
        ("backward=1-back.s2p", [[0, 1], [0, 1]]),
        ("S11=a.s1p+S21=b.s1p", [[1, 0], [1, 0]]),
        ("s22=c.s1p+s11=a.s1p", [[1, 0], [0, 1]]),
        ("1-fwd.s2p+S22=c.s1p", [[1, 0], [1, 1]]),
        ("S21=b.s1p", [[0, 0], [1, 0]]),
        ("S21=1-fwd.s2p", [[0, 0], [1, 0]]),
        ("S11=a.s1p", [[1, 0], [0, 0]]),
    ],
)
def test_each_trace_lands_in_its_place(s, name, measured):
    found = read_two_port(name)
    assert found.measured.tolist() == measured and found.one_path and found.has_phase and found.name == name
    np.testing.assert_allclose(found.s, s * measured, atol=1e-12)


def test_a_dict_joins_networks_and_a_name_may_tell_the_trace(s):
    found = read_measurement({"S11": skrf.Network(f=F, s=s[:, 0, 0], f_unit="Hz"), "S21": "b.s1p"})
    np.testing.assert_allclose(found.s, s * [1, 0], atol=1e-12)
    Path("a.s1p").rename("u_S11.s1p"), Path("b.s1p").rename("u_s21.s1p")
    named = read_measurement("u_s21.s1p+u_S11.s1p")
    np.testing.assert_allclose(named.s, found.s)
    assert "the file u_s21.s1p was taken as S21, from its name" in named.notes


def test_a_plus_in_a_files_own_name_joins_nothing(s):
    for name in ("LFCN-80+.s2p", "a.s1p+b.s2p", "S21=x.s2p"):
        assert read_measurement(save(name, *s.mT.reshape(-1, 4).T)).measured.all()
    assert read_measurement("S21=LFCN-80+.s2p+S11=a.s1p").measured[:, 0].all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.s1p+b.s1p", "reflection or a transmission; .*S11=a.s1p"),
        ("b.s1p", "1-port.*S21=FILE"),
        ("S11=a.s1p+S11=c.s1p", "two of its files hold S11"),
        ("S11=a.s1p+S21=a.s1p", "the same trace"),
        ("1-fwd.s2p+1-fwd.s2p", "one file twice"),
        ("S22=1-back.s2p", "backward=FILE"),
        ("S11=a.s1p+S21=short.s1p", "different frequencies"),
        ("1-fwd.s2p+other.s2p", "not of one unit"),
        ("1-fwd.s2p+gone.s2p", "^gone.s2p: there is no such file"),
    ],
)
def test_what_does_not_fit_together_is_refused(s, name, cause):
    save("short.s1p", s[1:, 1, 0], f=F[1:])
    save("other.s2p", s[:, 1, 1], np.roll(s[:, 0, 1], 60), 0 * F, 0 * F)
    with pytest.raises(InputError, match=cause):
        read_two_port(name)


def test_a_pattern_pairs_files_by_what_the_star_stands_for(s):
    for name in ("2-fwd.s2p", "3-back.s2p", "1.s2p"):
        Path(name).touch()
    assert expanded("*-fwd.s2p+*-back.s2p") == [f"{n}-fwd.s2p+{n}-back.s2p" for n in "123"]
    assert "1-back.s2p+1-back-back.s2p" not in expanded("*.s2p+*-back.s2p")
    with pytest.raises(InputError, match="no file matches"):
        expanded("S21=x*.s1p")


def test_a_batch_reads_each_unit_with_its_options(s):
    unit = pickle.loads(pickle.dumps(MeasurementFile("b.s1p", columns="S21")))
    np.testing.assert_allclose(read_two_port(unit).s[:, 1, 0], s[:, 1, 0], atol=1e-12)


def test_copies_show_a_one_path_analyser_but_not_a_symmetric_simulation(s):
    noise = np.random.default_rng(0).normal(scale=3e-4, size=(2, len(F), 2)) @ [1, 1j]
    s11, s21 = s[:, :, 0].T + noise
    for back in ((s21, s11), (s21, 0 * F)):
        found = read_measurement(save("copies.s2p", s11, s21, *back))
        assert found.one_path and found.measured.tolist() == [[1, 0], [1, 0]] and "copied" in found.notes[0]
    symmetric = read_measurement(save("symmetric.s2p", *s[:, [0, 1, 1, 0], 0].T))
    assert symmetric.measured.all() and not symmetric.one_path
    assert part(save("maker.s2p", s11, s21, s21, s11)).s(F[:1])[0, 1, 1] == pytest.approx(s11[0])


def test_zeros_in_decibels_are_no_reflection(s):
    found = read_measurement(save("s21.s2p", 1 + 0 * F, s[:, 1, 0], 1 + 0 * F, 1 + 0 * F, form="DB"))
    assert found.measured.tolist() == [[0, 0], [1, 0]]


def part(file):
    element = {"type": "touchstone", "nodes": ["in", "out"], "file": file}
    return tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "elements": {"X": element}})


def test_what_needs_phase_refuses_magnitudes(s, cli):
    Path("delay.toml").write_text('ports = {a = 50, b = 50}\nmask = [{at = "1.5 GHz", max_group_delay = "20 ns"}]')
    for line in (
        ["extract", "scalar.s2p"],
        ["calibrate", tuner.example("hairpin3"), "scalar.s2p", "--line", "50mm"],
        ["check", "delay.toml", "--measured", "scalar.s2p"],
    ):
        result = cli(*line)
        assert result.exit_code == 2 and "scalar.s2p: holds magnitudes but no phase" in result.stderr
    with pytest.raises(InputError, match="no phase, and a circuit's element needs phase"):
        part("scalar.s2p")


@pytest.mark.parametrize("name", ["scalar.s2p", "*-fwd.s2p+*-back.s2p", "S11=a.s1p+S22=c.s1p+S21=b.s1p"])
def test_check_gives_the_circuits_margin(s, cli, name):
    result = cli("check", EXAMPLE, "--measured", name, "--json").json
    assert result["margin_db"] == pytest.approx(dense_margin(tables_of(EXAMPLE)), abs=5e-3)


def test_single_traces_judge_a_diplexer(cli):
    design = tuner.load(tuner.example("diplexer"))
    f = np.unique([np.linspace(limit.from_hz, limit.to_hz, 200) for limit in design.mask])
    s = design.s(f)
    name = "+".join(
        f"S{row + 1}{column + 1}={save(f'{row}{column}.s1p', s[:, row, column], f=f)}"
        for row in range(3)
        for column in range(row + 1)
    )
    assert tuner.check(design, name).margin_db == pytest.approx(tuner.check(design).margin_db, abs=0.01)


def test_extract_finds_the_same_in_a_table(s, cli):
    np.savetxt("unit.csv", np.column_stack([F / 1e6, s[:, :, 0].copy().view(float)]), delimiter=";")
    table = cli("extract", "unit.csv", "--columns", "MHz,S11:re,S11:im,S21:re,S21:im", "--order", 3, "--json").json
    assert table["center_hz"] == pytest.approx(tuner.extract("1-fwd.s2p", order=3).center_hz, rel=1e-6)


def test_a_bare_r_takes_the_impedances_from_the_comments():
    ours = read_measurement(FAULTS / "bare-r.s2p")
    assert (ours.z0 == [50, 75]).all() and ours.notes == ()
    assert ours.s[0, 0, 0] == 0.8312736671549942 - 0.5543505593256453j


def test_a_second_hash_line_is_a_comment():
    found = read_measurement(FAULTS / "hash-comment.s2p")
    np.testing.assert_allclose(found.f, [1e9, 2e9])
    np.testing.assert_allclose(found.s[0], [[0.1, 0.8], [0.9, 0.2]])


@pytest.mark.parametrize(
    "head",
    [
        "# measured at 20 MHz by R S\n# MHz S RI R 75\n",
        "#\n# Unit 7\n#\n# MHz S RI R 75\n",
        "# MHz S RI R 75\n# GHz S MA R 50\n",
        "# MHz S RI R 75\n# Freq ReS11 ImS11\n#\n",
    ],
)
def test_the_first_option_line_counts_among_other_hash_lines(cli, head):
    Path("unit.s1p").write_text(f"{head}1 0.1 0.2\n# half way\n2 0.3 0.4\n")
    found = read_measurement("unit.s1p")
    assert found.f.tolist() == [1e6, 2e6] and found.s.ravel().tolist() == [0.1 + 0.2j, 0.3 + 0.4j]
    assert (found.z0 == 75).all()


def test_a_bare_r_with_no_comments_is_50_ohms_and_a_garbled_option_line_is_no_comment(cli):
    Path("unit.s1p").write_text("# MHz S RI R\n1 0.1 0.2\n")
    assert "50 Ω was taken" in read_measurement("unit.s1p").notes[0]
    Path("unit.s1p").write_text("# Megahertz S real imag\n1 0.1 20\n")
    with pytest.raises(InputError, match=r":1: .* is not an option line"):
        read_measurement("unit.s1p")
