"""What the screen holds, for designs of every kind."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import KINDS, TOLERANCED, UNITS
from tests.page.designs import SECTION, TWO_SECTIONS, example, long_ladder, multiplexer, without_mask
from tuner import InputError
from tuner.page.design_file import DesignFile
from tuner.page.design_screen import DesignScreen, Enter, Fine, Press, Slide, Sweep
from tuner.page.frequencies import chosen_span
from tuner.page.tuning import Tuning

PAD = 'ports = { a = 50, b = 50 }\nelements.R = { type = "resistor", nodes = ["a", "b"], r = 100 }\n'
TEXTS = {name: example(name) for name in ("crystal-ladder", "antenna-match", "diplexer", "hairpin3")}
TEXTS |= {"long": long_ladder(), "8 ports": multiplexer(), "subcircuits": TWO_SECTIONS}
TEXTS |= {f"{name}, no mask": without_mask(text) for name, text in TEXTS.items()}
FILES = [KINDS[name] for name in ("match2-p20", "delay_bessel_lp5-p20", "notch3-mid", "mutual3-p20", "cm_6p2z-allpole")]


def hertz_of(plot, line):
    return plot["span"][0] + line["x"] * (plot["span"][1] - plot["span"][0])


def require_sound(screen):
    """Each slider moves, and each limit's worst point lies on a curve, where `check` puts it."""
    for is_fine in (True, False):
        screen.obey(Fine(is_fine))
        for slider in screen.parts({})["sliders"][:: len(screen.design.parameters) // 3 or 1]:
            screen.obey(Slide(slider["name"], slider["steps"] // 2 + 1))
    parts, design = screen.parts({}), screen.design
    assert [slider["name"] for slider in parts["sliders"]] == list(design.parameters)
    assert not screen.is_saved
    *plots, smith = parts["plots"]
    assert len(smith["ports"]) == len(design.ports)
    assert any(plot["title"].startswith("Group delay") for plot in plots) == (len(design.ports) > 1)
    assert all(np.isfinite(plot["lines"][-1]["y"]).sum() > 100 for plot in plots)
    marks = [(plot, mark) for plot in plots for mark in plot["marks"]]
    limits = tuner.check(design).limits if design.mask else ()
    assert {mark["limit"] for _, mark in marks} == set(range(len(limits)))
    for plot, mark in marks:
        assert mark["text"] == f"{limits[mark['limit']].margin_db:+.3f} dB"
        if plot["span"][0] < mark["hertz"] < plot["span"][1] and mark["level"] > plot["range"][0]:
            levels = [np.interp(mark["hertz"], hertz_of(plot, line), line["y"]) for line in plot["lines"]]
            assert min(abs(level - mark["level"]) for level in levels) < 0.005 * np.ptp(plot["range"])


@pytest.mark.parametrize("name", TEXTS)
def test_each_kind_of_design(sliders, name):
    Path("section.toml").write_text(SECTION)
    require_sound(sliders(TEXTS[name]))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_measured_parts_delay_limits_notches_mutuals_and_couplings_of_zero(path):
    require_sound(DesignScreen(DesignFile(str(path), "copy.toml")))


def test_a_design_with_no_parameters_and_no_band(sliders):
    parts = sliders(PAD).parts({})
    assert (parts["sliders"], parts["limits"], parts["yield"]["words"]) == ([], None, "The design has no mask.")
    assert parts["plots"][0]["lines"][0]["y"] == pytest.approx(20 * math.log10(0.5))
    assert parts["plots"][-1]["ports"][0]["re"] == pytest.approx(0.5)


def test_the_curves_of_a_series_coil_are_the_closed_forms(sliders):
    screen = sliders('parameters.L = "1 nH"\n' + PAD.replace("resistor", "inductor").replace("r = 100", 'l = "L"'))
    screen.obey(Enter("L", "100"))
    screen.obey(Sweep("10 MHz", "500 MHz"))
    transmission, _, delay, smith = screen.parts({0: (1e8, 1.001e8)})["plots"]
    assert (transmission["span"], delay["span"]) == ((1e8, 1.001e8), (1e7, 5e8))
    x = 2 * math.pi * hertz_of(transmission, transmission["lines"][0]) * 1e-9  # ω·L / (2·Z0)
    assert len(x) > 200
    assert transmission["lines"][0]["y"] == pytest.approx(-10 * np.log10(1 + x**2))
    x = 2 * math.pi * hertz_of(delay, delay["lines"][0]) * 1e-9
    assert delay["lines"][0]["y"] == pytest.approx(1 / (1 + x**2), rel=2e-3)
    port = smith["ports"][0]
    assert np.abs(port["re"] + 1j * port["im"] - 0.5) == pytest.approx(0.5)  # the circle of r = 1


@pytest.mark.parametrize("path", [*TOLERANCED.values(), *UNITS.values()], ids=lambda path: path.stem)
def test_without_a_mask_the_plots_find_the_filter(path):
    design = tuner.load(path)
    start, stop = chosen_span(replace(design, mask=()), None, None)
    s21 = np.abs(design.s(np.linspace(start, stop, 400))[:, 1, 0]) ** 2
    assert 0.05 < np.mean(s21 > 0.3 * s21.max()) < 0.95
    passbands = [limit for limit in design.mask if limit.is_passband]
    assert any(start < limit.to_hz and limit.from_hz < stop for limit in passbands)


def test_an_impossible_value_is_refused_and_a_doubtful_one_is_noted(sliders):
    screen = sliders(example("hairpin3"))
    with pytest.raises(InputError, match="make it more than zero"):
        screen.obey(Enter("S", "-1"))
    assert screen.is_saved
    screen.obey(Enter("h", "8"))
    assert screen.parts({})["notes"]
    screen.obey(Press("undo"))
    assert screen.parts({})["notes"] == []


def test_tuning_holds_what_is_held_and_can_be_stopped():
    design = tuner.load(tuner.example("coax3-parasitic"))
    tuned, _ = Tuning(design, {"Ce"}, "margin").run(lambda: None)
    assert tuned.parameters["Ce"] == design.parameters["Ce"]
    assert 0 < tuner.check(tuned).margin_db < 1.601
    tuning = Tuning(tuner.load(KINDS["notch3-mid"]), set(), "margin")
    tuning.is_stopped = True
    assert tuning.run(lambda: None)[1][0].text.startswith("Stopped with the best so far")
