from pathlib import Path

import pytest

import tuner


def test_a_designed_matrix_goes_through_the_other_commands(cli):
    run = cli("design", tuner.example("matrix-spec"), "-o", "matrix.toml", "--json", "--report", "design.html")
    assert (run.exit_code, len(run.json["matrix"])) == (0, 9)
    assert "Tuning steps from the load" in Path("design.html").read_text(encoding="utf-8")
    assert cli("check", "matrix.toml", "--set", "f4=2004MHz").exit_code == 1
    tuned = cli("tune", "matrix.toml", "--set", "f4=2004MHz", "--json")
    assert tuned.json["margin_db"] > 2.9
    assert cli("export", "matrix.toml", "-o", "matrix.cir").exit_code == 0
    assert cli("simulate", "matrix.toml", "--set", "f4=2004MHz", "-o", "unit.s2p", "--noise", "-90").exit_code == 0
    for target in ("matrix.toml", tuner.example("matrix-spec")):
        first = cli("extract", "unit.s2p", "--against", target, "--json", "--report", "r.html").json["adjustments"][0]
        assert (first["name"], first["direction"]) == ("4", "lower")
        assert first["target"] == pytest.approx(run.json["resonator_hz"][3])
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("does NOT match") == 1
    assert page.index("does NOT match") < page.index("What to turn") < page.index("Transmission, S21")
