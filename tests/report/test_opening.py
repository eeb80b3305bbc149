"""Every result starts with its verdict, the limit that decides it, and what to do next."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tests.fullwave.test_calibration import simulated_line
from tests.microstrip.boards import TABLE7_RESULTS
from tests.report.pages import banner, plots, read, words
from tests.spice.samples import NETLIST
from tests.tolerance.designs import resistors

COAX, TRIM, HAIRPIN = map(tuner.example, ("coax3-parasitic", "coax3-trim", "hairpin3"))
F = np.linspace(1.3e9, 1.7e9, 201)


def measured(name, **factors):
    """A unit of the trimmed filter, with these values so many times their nominal ones."""
    design = tuner.load(TRIM)
    network = design.with_values({key: design.values[key] * by for key, by in factors.items()}).network(F)
    network.s = network.s + np.random.default_rng(0).normal(0, 1e-4, (*network.s.shape, 2)) @ [1, 1j]
    network.write_touchstone(name)
    return f"{name}.s2p"


def worst_match(**factors):
    """The frequency of that unit's worst return loss in the passband, in MHz."""
    design, f = tuner.load(TRIM), np.linspace(1492.5e6, 1507.5e6, 1501)
    s = design.with_values({key: design.values[key] * by for key, by in factors.items()}).s(f)
    return f[np.abs(s[:, [0, 1], [0, 1]]).max(axis=1).argmax()] / 1e6


@pytest.mark.parametrize(
    ("command", "tone", "verdict", "reason", "action"),
    [
        (("check", COAX), "bad", "The mask is NOT met", "return loss ≥ 15 dB (1492.5 to 1507.5 MHz), at", "tuner tune"),
        (("check", TRIM, "--measured", "off.s2p"), "bad", "The mask is NOT met", "return loss", "`tuner retune`"),
        (("tune", COAX), "good", "The mask is met, with a margin of +", "least margin", "`tuner yield` on the tuned"),
        (("design", tuner.example("coax3-spec")), None, "The mask is", "MHz), at", ""),
        (
            ("design", tuner.example("matrix-spec")),
            "warning",
            "The specification has no mask",
            "worst",
            "Add your own mask",
        ),
        (("import", "filter.cir"), "plain", "The design has", "", "Add a mask"),
        (("parasitics", COAX), "warning", "The margin is -", "return loss", "`tuner tune`"),
        (("yield", COAX, "-n", 200, "--brief"), "bad", "The yield is", "return loss", ""),
        (("front", COAX, "--between", 2, 4, "--points", 3), "good", "1 of these 3 designs", "MHz), at", "Choose"),
        (("center", "resistor.toml", "-n", 2000), "good", "The yield was", "The limit", "Build this design"),
        (("calibrate", HAIRPIN, "line.s2p", "--line", "100mm"), "bad", "εr is 4.", "MHz), at", "on the calibrated"),
        (("fit", TRIM, "off.s2p"), "bad", "The fitted circuit does NOT meet", "return loss", "`tuner retune`"),
        (("retune", TRIM, "off.s2p"), "warning", "This unit does NOT meet", "return loss", "Res2: shorten"),
        (("extract", "off.s2p", "--against", TRIM), "bad", "The filter does NOT", "return loss", "raise resonator 2"),
        (("case", HAIRPIN, "--width", "90mm", "--lid", "8mm"), "bad", "The case is NOT clear", "waveguide", "narrower"),
        (("curves", HAIRPIN, "--points", 3), "plain", "These dimensions give", "fast model", "Read off"),
        (
            ("refine", HAIRPIN, "--measured", TABLE7_RESULTS / "table7-fdtd.s2p"),
            "bad",
            "The mask is NOT",
            "), at",
            "next",
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_the_terminal_and_the_page_open_alike(cli, command, tone, verdict, reason, action):
    measured("off", l2=1.008)
    Path("filter.cir").write_text(NETLIST, encoding="utf-8")
    simulated_line(4.6, 0.1).write_touchstone("line")
    resistors({"R": {"value": 31, "min": 10, "max": 90, "tolerance": 12}}, ["R"], above=30, below=50).save(
        "resistor.toml"
    )
    lines = cli(*command, "--report", "page.html").stdout.splitlines()
    colour, opening = banner("page.html")
    assert [line for line in lines if line][: len(opening)] == opening
    assert colour == (tone or colour)
    assert opening[0].startswith(verdict) and reason in opening[1]
    assert opening[-1].startswith("What to do: ") and action in opening[-1]
    assert lines.count(opening[0]) == 1 + (len(lines) > 24) and (lines[-1] == opening[0]) == (len(lines) > 24)


def test_a_notebook_and_an_exported_page_open_with_the_verdict_too(cli):
    result = tuner.check(tuner.load(COAX))
    assert words(result._repr_html_()).startswith("The mask is NOT met")
    assert repr(result).startswith("The mask is NOT met")
    cli("export", COAX, "-o", "page.html")
    assert banner("page.html")[0] == "bad"


def test_a_command_is_named_as_ready_only_if_the_design_has_what_it_needs():
    def without(design, **cleared):
        return replace(design, parameters={name: replace(p, **cleared) for name, p in design.parameters.items()})

    good, bad = tuner.load(TRIM), tuner.load(COAX)
    exact = without(good, tolerance=None, lot_tolerance=None)
    assert tuner.check(good).opening().action.startswith("Run `tuner yield`")
    assert tuner.check(exact).opening().action.startswith("Give the parts a `tolerance`")
    assert tuner.check(without(bad, min=None, max=None)).opening().action.startswith("Give `min` and `max`")
    assert "`tuner fit`" in tuner.check(bad, bad.network(F)).opening().action
    with pytest.warns(tuner.TunerWarning, match="all units are alike"):
        opening = tuner.estimate_yield(exact, 1000, brief=True).opening()
    assert (opening.verdict.tone, opening.action) == ("warning", "Give the parts a `tolerance`, and run this again.")


def test_a_mask_that_cannot_be_met_names_what_to_relax():
    result = tuner.tune(tuner.load(CASES["coax4-impossible"]))
    assert result.opening().action.startswith(f"Relax the limit of {result.diagnosis.conflicts[0].limit}")


def test_a_specification_that_misses_its_mask_opens_with_the_cure_that_was_tried(tmp_path):
    text = tuner.example("coax-mask-spec").read_text(encoding="utf-8").replace("[filter]", "[filter]\norder = 2")
    (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
    assert tuner.synthesize(tmp_path / "spec.toml").opening().action.endswith("leave order out of [filter].")


def test_a_batch_starts_with_one_table_that_names_each_failing_limit(cli):
    files = [measured("good"), measured("long", l2=1.008), measured("short", l2=0.992), "absent.s2p"]
    lines = [line for line in cli("retune", TRIM, *files, "--report", "page.html").stdout.splitlines() if line]
    assert lines[0] == "4 units: 1 to leave alone, 2 to trim, 1 with a bad file."
    assert re.split(" {2,}", lines[4]) == [
        "file",
        "status",
        "limit that fails",
        "what to do",
        "margin now",
        "predicted",
    ]
    assert "return loss" not in lines[5] and "leave as it is" in lines[5]
    for name, factor, verb in (("long", 1.008, "shorten"), ("short", 0.992, "lengthen")):
        row = next(number for number, line in enumerate(lines) if line.startswith(name))
        assert "return loss ≥ 15 dB" in lines[row] and f"Res2: {verb}" in lines[row]
        assert float(re.search(r"at ([\d.]+) MHz", lines[row + 1])[1]) == pytest.approx(worst_match(l2=factor), abs=0.3)
    page = read("page.html")
    assert page.index("<caption>Units") < page.index("absent.s2p: Bad file") < page.index("<figure")
    worst = plots("page.html")["long.s2p: Passband, S11 and S22"].worst
    assert worst[0] == pytest.approx(worst_match(l2=1.008), abs=0.3)


def test_what_to_turn_stands_above_the_plots_and_a_good_fit_does_not_make_the_banner_green(cli):
    run = cli("extract", measured("off", l2=1.02), "--against", measured("good"), "--report", "page.html", "--json")
    assert run.json["fit_rms"] < 0.005 and banner("page.html")[0] == "bad"
    assert read("page.html").index("What to turn") < read("page.html").index("<figure")


def test_the_mean_of_two_failing_units_gets_no_green_banner(cli):
    result = tuner.fit(tuner.load(TRIM), [measured("long", l2=1.008), measured("short", l2=0.992)])
    assert result.explained and tuner.check(result.design).met
    assert result.opening().verdict.tone == "plain"


def test_a_fair_fit_does_not_take_the_green_from_a_filter_that_meets_its_mask():
    design = tuner.load(TRIM)
    result = tuner.extract(design.network(F), against=design)
    assert [each.opening().verdict.tone for each in (result, replace(result, fit_rms=0.04))] == ["good", "good"]
