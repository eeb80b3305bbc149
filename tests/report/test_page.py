"""What the plots of a page show, read back from its SVG."""

from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import FAULTS, KINDS
from tests.report.pages import plots, read
from tuner.report.figures import Axis, Chart, Line
from tuner.report.page import render_page
from tuner.report.thinning import extremes

COAX = tuner.example("coax3-parasitic")
MAILABLE = 1_500_000


def decibels(s):
    return 20 * np.log10(np.abs(s))


def test_the_users_circuit_is_as_given_and_its_page_is_small(cli):
    cli("tune", COAX, "-o", "tuned.toml", "--report", "page.html")
    assert Path("page.html").stat().st_size < MAILABLE / 3
    assert "degraded" not in read("page.html")
    curves = plots("page.html")["Passband, S21"].curves
    for name, path in (("as given", COAX), ("tuned", "tuned.toml")):
        megahertz, level = curves[name].T
        np.testing.assert_allclose(level, decibels(tuner.load(path).s(1e6 * megahertz)[:, 1, 0]), atol=1e-3)


def test_the_mark_is_where_a_dense_sweep_finds_the_worst_point(cli):
    cli("check", COAX, "--report", "page.html")
    f = np.linspace(1492.5e6, 1507.5e6, 3001)
    s = tuner.load(COAX).s(f)[:, [0, 1], [0, 1]]
    point, port = np.unravel_index(np.abs(s).argmax(), s.shape)
    found, worst = plots("page.html"), s[point, port]
    assert found["Passband, S11 and S22"].worst == pytest.approx((f[point] / 1e6, decibels(worst)), rel=1e-4)
    assert found["Smith chart, as given"].worst == pytest.approx((worst.real, worst.imag), abs=2e-3)
    assert found["Passband, S21"].worst is None


def test_a_line_shows_its_own_delay_and_phase(cli):
    Path("line.toml").write_text(
        'format = 1\n[ports]\nin = "50 ohm"\nout = "50 ohm"\n[elements]\n'
        'T = { type = "line", nodes = ["in", "out"], z0 = "50 ohm", length = "299.792458 mm", er = 4 }\n'
    )
    cli("export", "line.toml", "-o", "page.html", "--from", "100MHz", "--to", "900MHz")
    found = plots("page.html")
    np.testing.assert_allclose(found["Group delay"].curves["as given"][:, 1], 2, atol=1e-3)
    megahertz, degrees = found["Phase, S21"].curves["as given"].T
    np.testing.assert_allclose(np.exp(1j * np.radians(degrees)), np.exp(-2j * np.pi * megahertz * 2e-3), atol=1e-3)


def test_a_limit_on_delay_brings_the_phase_and_a_one_port_its_smith_chart(cli):
    cli("check", KINDS["delay_bessel_lp5-mid"], "--report", "delay.html")
    assert {"Group delay", "Departure from linear phase, S21"} <= set(plots("delay.html"))
    cli("check", tuner.example("antenna-match"), "--report", "antenna.html")
    assert list(plots("antenna.html")) == ["Reflection, S11", "Smith chart, S11"]


def test_a_measurement_without_phase_gets_no_plot_that_needs_one(cli):
    f = np.linspace(1.25e9, 1.75e9, 501)
    levels = decibels(tuner.load(COAX).s(f)[:, :, 0])
    np.savetxt("unit.csv", np.c_[f, levels], delimiter=",", header="Frequency (Hz),S11 (dB),S21 (dB)", comments="")
    cli("check", COAX, "--measured", "unit.csv", "--report", "page.html")
    assert {title.split(",")[0] for title in plots("page.html")} == {"Transmission", "Reflection", "Passband"}


def test_a_port_that_was_not_measured_is_not_named_and_a_failing_point_is_on_the_scale(cli):
    cli("check", FAULTS / "noise-floor.toml", "--measured", FAULTS / "noise-floor.s2p", "--report", "one-path.html")
    assert "Reflection, S11" in plots("one-path.html")
    Path("loss.toml").write_text(read(COAX).replace('"25 dB', '"1 dB').replace('"15 dB', '"1 dB'), encoding="utf-8")
    cli("check", "loss.toml", "--set", "l2=5.3mm", "--report", "wrecked.html")
    s = tuner.load(COAX).with_values({"l2": 5.3e-3}).s(np.linspace(1492.5e6, 1507.5e6, 301))
    assert plots("wrecked.html")["Passband, S21"].worst[1] == pytest.approx(decibels(s[:, 1, 0]).min(), abs=0.01)


def test_many_long_noisy_sweeps_keep_each_notch_and_peak_and_still_fit_a_mail(tmp_path):
    x, noise = np.linspace(0, 1, 20_001), np.random.default_rng(0).normal(-60, 5, 20_001)
    noise[[7_777, 12_345]] = -140, -3
    lines = [Line(name, x, noise) for name in "abc"]
    charts = [Chart(str(number), Axis("x"), Axis("y"), lines) for number in range(24)]
    (path := tmp_path / "page.html").write_text(render_page("", "", None, charts), encoding="utf-8")
    assert path.stat().st_size < MAILABLE
    drawn = plots(path)["23"].curves["c"]
    assert drawn[drawn[:, 1].argmin()] == pytest.approx((x[7_777], -140), abs=2e-3)
    assert drawn[drawn[:, 1].argmax()] == pytest.approx((x[12_345], -3), abs=2e-3)


def test_thinning_keeps_the_ends_and_a_gap():
    x = np.linspace(0, 1, 10_000)
    y = np.where(np.arange(len(x)) == 5_003, np.nan, np.sin(40 * x))
    kept = extremes(x, 100, y)
    assert {0, 5_003, 9_999} <= set(kept) and len(kept) <= 203
