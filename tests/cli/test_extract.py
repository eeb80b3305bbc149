from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.circuits import CASES
from tests.coupling.simulated import Filter, chebyshev_matrix

UNIT = Filter(chebyshev_matrix(4)).coupled((2, 2, 0.5), (1, 4, -0.1))


def save(network, name):
    Path(name).write_text(network.write_touchstone(return_string=True), encoding="utf-8")


def test_json_holds_the_promised_keys_in_si_units(cli):
    save(UNIT.measured(points=201), "unit.s2p")
    run = cli("extract", "unit.s2p", "--json", "--center", "2 GHz", "--bandwidth", "40MHz")
    assert (run.exit_code, run.json["order"]) == (0, 4)
    assert run.json["resonator_hz"] == pytest.approx(UNIT.resonator_hz, rel=1e-5)
    assert run.json["coupling"] == pytest.approx(UNIT.coupling, rel=1e-3)
    assert run.json["external_q"] == pytest.approx(UNIT.external_q, rel=1e-3)
    assert run.json["unloaded_q"] == pytest.approx(UNIT.q, rel=0.01)
    assert run.json["fit_rms"] < 2e-4
    np.testing.assert_allclose(run.json["matrix"], UNIT.m, atol=1e-3)


def test_the_written_design_has_the_response_and_can_be_tuned(cli):
    network = UNIT.measured(points=201)
    save(network, "unit.s2p")
    assert cli("extract", "unit.s2p", "-o", "unit.toml").exit_code == 0
    np.testing.assert_allclose(np.abs(tuner.load("unit.toml").s(network.f)), np.abs(network.s), atol=1e-3)
    assert cli("check", "unit.toml").exit_code == 1
    assert cli("tune", "unit.toml", "-o", "tuned.toml").exit_code == 0


def test_against_a_design_a_long_resonator_must_be_raised(cli):
    design = tuner.load(CASES["coax3-parasitic"])
    unit = design.with_values({"l2": design.values["l2"] * 1.003})
    save(unit.network(np.linspace(1.44e9, 1.56e9, 201)), "a&b.s2p")
    run = cli(
        "extract",
        str(Path("a&b.s2p").resolve()),
        "--against",
        CASES["coax3-parasitic"],
        "--json",
        "--report",
        "r.html",
        "-o",
        "u.toml",
    )
    (turn,) = run.json["adjustments"]
    assert (turn["kind"], turn["name"], turn["direction"]) == ("resonator", "2", "raise")
    assert turn["change"] == pytest.approx(0.003 * 1490e6, rel=0.03)
    assert tuner.load("u.toml").mask == design.mask
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("a&amp;b.s2p", "Coupling matrix", "Resonator offsets", "What to turn"))
    assert "<h1>a&amp;b.s2p</h1>" in page


def test_a_poor_fit_writes_nothing_and_fails(cli):
    save(UNIT.measured(points=101), "unit.s2p")
    run = cli("extract", "unit.s2p", "--order", "2", "-o", "unit.toml")
    assert (run.exit_code, run.stdout) == (2, "")
    assert "order 4 fits" in run.stderr
    assert not Path("unit.toml").exists()
