import contextlib
import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from tuner.base.errors import InputError
from tuner.touchstone import MAX_POINTS, read_measurement, read_two_port

OUTSIDE = Path(__file__).parents[3] / "shared" / "outside"
SAMPLES = sorted(OUTSIDE.glob("touchstone/*")) + sorted(OUTSIDE.glob("filters/*"))
PLAIN = "# MHz S RI R 50\n100.5 0.1 0.2 0.3 -0.4 0.5 0.6 0.7 0.05\n200.5 0.2 0.1 0.4 0.3 0.6 0.5 0.1 0.7\n"
PLAIN_S = [[[0.1 + 0.2j, 0.5 + 0.6j], [0.3 - 0.4j, 0.7 + 0.05j]], [[0.2 + 0.1j, 0.6 + 0.5j], [0.4 + 0.3j, 0.1 + 0.7j]]]
OPTIONS, FIRST, SECOND = PLAIN.splitlines(keepends=True)
VERSION_2 = "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, name="unit.s2p"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_measurement(tmp_path / name)

    return read_content


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_samples_agree_with_scikit_rf(path):
    ours, theirs = read_measurement(path), skrf.io.Touchstone(path)
    np.testing.assert_allclose(ours.f, theirs.f)
    np.testing.assert_allclose(ours.s, theirs.s, atol=1e-9)
    np.testing.assert_allclose(ours.z0, theirs.z0)
    assert ours.measured.all()


SPELLINGS = {
    "decimal commas": PLAIN.replace(".", ",").replace("R 50", "R 50,0"),
    "commas between": OPTIONS + (FIRST + SECOND).replace(" ", ", "),
    "spreadsheet": PLAIN.replace(".", ",").replace(" ", ";").replace("\n", ";;\r\n"),
    "utf-16": PLAIN.encode("utf-16"),
    "shift-jis": ("! 測定データ 表\n" + PLAIN).encode("cp932"),
    "typeset": PLAIN.replace("-", "−").replace(" ", "\xa0"),
    "options in any order": "#ri r50 Ohm MHZ ! note\n" + FIRST + SECOND,
    "fortran": PLAIN.replace("100.5", "1.005D+02"),
    "wrapped": PLAIN.replace("-0.4 ", "-0.4\n").replace("0.4 0.3 ", "0.4 0.3\n"),
    "backwards": OPTIONS + SECOND + FIRST,
    "repeated": PLAIN + SECOND,
    "noise": PLAIN + "100 0.7 0.6 69 0.4\n200 0.8 0.5 60 0.4\n",
    "one noise row": PLAIN + "150 0.7 0.6 69 0.4\n",
    "title": "Unit 17\n" + PLAIN,
    "no last newline": PLAIN.rstrip(),
    "version 2": VERSION_2 + "[Reference]\n50\n50\n[Begin Information]\n[x] 1\n[End Information]\n" + FIRST + SECOND,
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("name", ["unit é.S2P", "unit.txt"])
def test_every_spelling_gives_the_same_numbers(read, content, name):
    found = read(content, name)
    np.testing.assert_allclose(found.f, [100.5e6, 200.5e6])
    np.testing.assert_allclose(found.s, PLAIN_S)
    assert (found.z0 == 50).all()


@pytest.mark.parametrize(
    "content",
    [
        "# MHz Y RI R 50\n100 1 0 -1 0 -1 0 1 0",
        "# MHz H RI R 50\n100 1 0 -1 0 1 0 0 0",
        "# MHz G RI R 50\n100 0 0 1 0 -1 0 1 0",
        VERSION_2.replace(" S ", " Y ") + "100 .02 0 -.02 0 -.02 0 .02 0",
        VERSION_2.replace(" S ", " H ") + "100 50 0 -1 0 1 0 0 0",
        VERSION_2.replace(" S ", " Y ") + "[Matrix Format] Lower\n100 .02 0 -.02 0 .02 0",
        VERSION_2.replace(" S ", " Y ") + "[Matrix Format] Upper\n100 .02 0 -.02 0 .02 0",
    ],
)
def test_a_series_resistor_in_every_kind_of_parameter(read, content):
    np.testing.assert_allclose(read(content).s[0], [[1 / 3, 2 / 3], [2 / 3, 1 / 3]], atol=1e-15)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize(("form", "unit"), [("ri", "Hz"), ("ma", "GHz"), ("db", "kHz")])
def test_what_scikit_rf_writes_is_read_back(read, ports, form, unit):
    s = np.random.default_rng(ports).normal(scale=0.2, size=(7, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(1, 3, 7, unit), s=s, z0=75, name="x")
    found = read(network.write_touchstone(return_string=True, form=form), f"x.s{ports}p")
    np.testing.assert_allclose(found.f, network.f)
    np.testing.assert_allclose(found.s, s)
    assert (found.z0 == 75).all()


@pytest.mark.parametrize(
    ("form", "filler"), [("RI", "0 0"), ("MA", "0 0"), ("DB", "-200 0"), ("DB", "0 0"), ("DB", "-inf 0")]
)
def test_one_way_data_are_marked(read, form, filler):
    pairs = "-10 20 -1 30" if form == "DB" else "0.3 0.1 0.8 0.2"
    found = read(f"# MHz S {form} R 50\n100 {pairs} {filler} {filler}\n200 {pairs} {filler} {filler}\n")
    assert found.measured.tolist() == [[True, False], [True, False]]
    assert not found.s[:, :, 1].any()
    assert found.notes == ("S12 and S22 were not measured, so only S11 and S21 can be used",)


def test_a_matched_pad_is_measured_but_a_filter_with_no_reflections_is_not(read):
    assert read(OPTIONS + "1 0 0 .5 0 .5 0 0 0\n2 0 0 .5 0 .5 0 0 0\n").measured.all()
    assert not read(OPTIONS + "1 0 0 .9 0 .9 0 0 0\n2 0 0 .01 0 .01 0 0 0\n").measured.diagonal().any()


def test_sensible_defaults_are_taken_and_told(read):
    found = read("2 0.5 90 0.8 -30 0.8 -30 0.5 90\n")
    assert found.f[0] == 2e9
    assert found.s[0, 0, 0] == pytest.approx(0.5j)
    assert "no option line" in found.notes[0]


FIXED_WIDTH = OPTIONS + "".join(f"{f}" + " 1.2500E-02" * 8 + "\n" for f in range(1, 20))
REFUSALS = [
    ("", "holds no data"),
    ("1500000000 .5 90 .8 30 .8 30 .5 90\n", "no option line.*reach"),
    ("1.5 -20 90 -1 30 -1 30 -20 90\n", "no option line.*negative"),
    ("1.5 .1 .2 .3 .4 .3 .4 .1 .2\n", "no option line.*angle"),
    (PLAIN[:-9], ":3: is truncated"),
    (PLAIN + "300 0.1 0.2 0.3 0.4", ":4: is truncated"),
    (FIXED_WIDTH[:-5], ":20: is truncated inside"),
    (VERSION_2 + "[Number of Frequencies] 3\n" + FIRST + SECOND, "truncated.*3 frequencies but holds 2"),
    (OPTIONS + "1 .1 .2\n2 .1 .2\n3 .1 .2\n", ":2: the row has 3 numbers"),
    (PLAIN.replace("0.05", "O.05"), ':2: "O.05" is not a number'),
    (PLAIN.replace("100.5", "n/a"), ':2: "n/a" is not a number'),
    (PLAIN.replace("0.05", "nan"), ":2: a value"),
    (PLAIN.replace("200.5", "1,500"), ':3: the comma in "1,500" is ambiguous'),
    (PLAIN.replace("100.5", "-1"), ":2: the frequency is negative"),
    (PLAIN.replace("200.5", "100.5"), ":3: 100.5 MHz comes again"),
    (PLAIN.replace("RI", "IR"), ':1: "ir" does not belong'),
    (PLAIN.replace("R 50", "R 0"), ":1: .* not a reference resistance"),
    (PLAIN + "# GHz S RI R 50\n" + FIRST, ":4: a second option line"),
    ("# MHz S MA\n1 -20 0 -1 0 -1 0 -20 0\n", ":2: a magnitude is negative"),
    (VERSION_2 + "[Referense] 50 50\n", 'did you mean "Reference"'),
    (VERSION_2 + "[Mixed-Mode Order] D1,2 C1,2\n", "mixed-mode"),
    (VERSION_2.replace("Ports] 2", "Ports] 99999"), "limit"),
    (PLAIN + "! Port Impedance 50 0 50 0\n", "not every row"),
    (OPTIONS + "1 0 0 0 0 0 0 0 0\n", "all its S-parameters are zero"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_a_refusal_names_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"unit\.s2p.*{cause}"):
        read(content)


def test_too_many_points_are_refused(read):
    with pytest.raises(InputError, match="limit"):
        read("# Hz S RI\n" + "1 0 0\n" * (MAX_POINTS + 1), "long.s1p")


def test_a_pickle_is_not_loaded(read):
    with pytest.raises(InputError):
        read(pickle.dumps(skrf.Network(f=[1], s=np.ones((1, 2, 2)), f_unit="GHz")))


def test_other_port_counts_are_refused():
    with pytest.raises(InputError, match="antenna: is a 1-port"):
        read_two_port(skrf.Network(f=[1], s=[0.5], f_unit="GHz", name="antenna"))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([text for text in SPELLINGS.values() if isinstance(text, str)]),
    st.integers(0, 200),
    st.integers(0, 12),
    st.text('0123456789.,;-+e \n!#[]RYHd"', max_size=5),
)
def test_damage_gives_sound_data_or_a_message(tmp_path_factory, text, at, lost, added):
    path = tmp_path_factory.getbasetemp() / "damaged.s2p"
    path.write_text(text[:at] + added + text[at + lost :], encoding="utf-8")
    with contextlib.suppress(InputError):
        found = read_measurement(path)
        assert np.isfinite(found.s).all()
        assert (np.diff(found.f) > 0).all()
