"""`choose_from`, on folders of simulated parts."""

import itertools

import numpy as np
import pytest
import skrf

import tuner

F = np.linspace(5e7, 2e9, 80)
E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
DESIGN = """format = 1
ports = { in = 50, out = 50 }
[elements]
C1 = { type = "touchstone", nodes = ["in", "gnd"], choose_from = "parts/C*.s2p" }  # kept
L2 = { type = "touchstone", nodes = ["in", "out"], choose_from = "parts/L*.s2p" }
C3 = { type = "touchstone", nodes = ["out", "gnd"], choose_from = "parts/C*.s2p" }
[[mask]]
from = "400 MHz"
to = "470 MHz"
min_return_loss = "15 dB"
[[mask]]
from = "1200 MHz"
to = "1400 MHz"
min_attenuation = "25 dB"
"""


def shelves(folder):
    """Each part's impedance, by its file's name. The names are not in the order of the values."""
    w, parts = 2 * np.pi * F, {}
    for value in (digits * decade for decade in (1, 10) for digits in E12):
        parts[f"C{value:g}p"] = 0.2 + 0.5e-9j * w + 1 / (1e-12j * value * w)
        parts[f"L{value:g}n"] = 1 / (1 / (value * 1e-9 * w * (1j + 1 / 50)) + 0.08e-12j * w)
    folder.mkdir()
    for name, z in parts.items():
        s = np.moveaxis([[z, 100 + 0 * z], [100 + 0 * z, z]] / (z + 100), 2, 0)
        skrf.Network(f=F, f_unit="Hz", s=s).write_touchstone(folder / f"{name}.s2p")
    return parts


def best_of_all(parts):
    coils, capacitors = ([z for name, z in parts.items() if name[0] == letter] for letter in "LC")
    first, z, last = np.array(list(itertools.product(capacitors, coils, capacitors))).transpose(1, 0, 2)
    a, d, c = 1 + z / last, 1 + z / first, 50 * (1 / first + 1 / last + z / (first * last))
    total = a + z / 50 + c + d
    reflected = np.maximum(abs(a + z / 50 - c - d), abs(d + z / 50 - c - a)) / abs(total)

    def loss(size, start, stop):
        points = np.r_[start, F[(start < F) & (stop > F)], stop]
        return -20 * np.log10((size @ np.array([np.interp(points, F, row) for row in np.eye(len(F))])).max(axis=1))

    return np.minimum(loss(reflected, 4e8, 4.7e8) - 15, loss(2 / abs(total), 1.2e9, 1.4e9) - 25).max()


def test_tune_picks_the_best_parts_and_writes_them(cli, tmp_path):
    parts = shelves(tmp_path / "parts")
    (tmp_path / "parts" / "Cbroken.s2p").write_text("not a measurement")
    (tmp_path / "filter.toml").write_text(DESIGN)
    (tmp_path / "out").mkdir()
    result = cli("tune", "filter.toml", "-o", "out/tuned.toml", "--json").json
    assert result["margin_db"] == pytest.approx(best_of_all(parts), abs=0.15)
    assert "Cbroken.s2p" in result["notes"][0]
    text = (tmp_path / "out" / "tuned.toml").read_text()
    assert text.count('file = "../parts/') == text.count('choose_from = "../parts/') == 3
    assert "# kept" in text
    assert cli("check", "out/tuned.toml", "--json").json["margin_db"] == pytest.approx(result["margin_db"])
    assert cli("export", "out/tuned.toml", "--parts", "-o", "parts.csv").exit_code == 0
    assert result["parts"]["L2"].rsplit("L", 1)[1].removesuffix(".s2p") in (tmp_path / "parts.csv").read_text()


def test_a_free_value_is_tuned_around_the_parts(tmp_path):
    parts = shelves(tmp_path / "parts")
    free = DESIGN.replace(
        '"touchstone", nodes = ["in", "out"], choose_from = "parts/L*.s2p"',
        '"inductor", nodes = ["in", "out"], l = "L", q = 50, cp = "0.08 pF"',
    )
    (tmp_path / "filter.toml").write_text(free + '[parameters]\nL = { value = "5 nH", min = "1 nH", max = "82 nH" }\n')
    assert tuner.tune(tuner.load(tmp_path / "filter.toml")).margin_db > best_of_all(parts) - 0.15


def test_a_pattern_that_finds_nothing_is_refused(tmp_path):
    (tmp_path / "filter.toml").write_text(DESIGN)
    with pytest.raises(tuner.InputError, match=r"filter.toml:4: element C1: choose_from .* finds no file"):
        tuner.load(tmp_path / "filter.toml")


def test_an_interrupted_choice_keeps_its_best_parts(tmp_path):
    shelves(tmp_path / "parts")
    (tmp_path / "filter.toml").write_text(DESIGN)
    calls = itertools.count()

    def interrupt(share, words):
        if next(calls) == 12:
            raise KeyboardInterrupt

    result = tuner.tune(tuner.load(tmp_path / "filter.toml"), progress=interrupt)
    assert result.stopped == "interrupted"
    assert result.margin_db > result.margin_before_db + 1


def test_too_many_free_values_are_refused_before_any_part_is_chosen(tmp_path):
    shelves(tmp_path / "parts")
    names = [f"X{number}" for number in range(201)]
    strays = "".join(f'{name} = {{ type = "capacitor", nodes = ["in", "gnd"], c = "{name}" }}\n' for name in names)
    values = "".join(f'{name} = {{ value = "1 fF", min = "1 fF", max = "2 fF" }}\n' for name in names)
    (tmp_path / "filter.toml").write_text(
        DESIGN.replace("[[mask]]", strays + "[[mask]]", 1) + "[parameters]\n" + values
    )
    with pytest.raises(tuner.InputError, match="over the limit of 200"):
        tuner.tune(tuner.load(tmp_path / "filter.toml"))
