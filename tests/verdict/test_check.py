import json

import numpy as np
import pytest

import tuner
from tests.circuits import CASES, DATA, FAULTS
from tests.reference import C0, dense_margin, nodal_s, tables_of, values_of
from tests.solver.netlists import random_netlist, two_port
from tuner.verdict.traces import trace_values, traces_of

BEST_KNOWN = json.loads((DATA / "cases" / "best-known.json").read_text(encoding="utf-8"))
build = tuner.Design.from_dict


def loss_db(s):
    return -20 * np.log10(abs(s))


@pytest.mark.parametrize("case", CASES)
def test_margins_at_the_start(case):
    assert tuner.check(tuner.load(CASES[case])).margin_db == pytest.approx(
        BEST_KNOWN[case]["start_margin_db"], abs=1e-3
    )


def test_no_dense_sweep_finds_a_worse_point():
    for seed in range(60):
        mask = [{"from": 0.3e9, "to": 2.9e9, "max_insertion_loss": 3, "min_attenuation": 20, "min_return_loss": 10}]
        tables = random_netlist(seed, lossless=seed % 2) | {"mask": mask}
        s = build(tables).s(np.linspace(0.3e9, 2.9e9, 100_001))
        most_loss, least_loss, return_loss = tuner.check(build(tables)).limits
        assert most_loss.worst >= loss_db(s[:, 1, 0]).max() - 1e-4, seed
        assert least_loss.worst <= loss_db(s[:, 1, 0]).min() + 1e-4, seed
        assert return_loss.worst <= loss_db(s[:, [0, 1], [0, 1]]).min() + 1e-4, seed
        assert least_loss.worst == pytest.approx(loss_db(nodal_s(tables, [least_loss.at_hz])[0, 1, 0]), abs=1e-6)


def with_spurs(case, nodes, frequencies, q):
    """Series resonators of that loaded Q across the filter."""
    tables = tables_of(CASES[case])
    for number, f in enumerate(frequencies):
        coil = 100 * q / (2 * np.pi * f)
        tables["elements"][f"Ls{number}"] = {"type": "inductor", "nodes": [nodes[0], f"s{number}"], "l": coil}
        capacitor = {"type": "capacitor", "nodes": [f"s{number}", nodes[1]], "c": 1 / (2 * np.pi * f) ** 2 / coil}
        tables["elements"][f"Cs_{number}"] = capacitor
    return tables


@pytest.mark.parametrize("q", [1e3, 1e5, 1e7])
@pytest.mark.parametrize(("case", "band"), [("coax3-parasitic", 3), ("coax9-overlap", 2), ("lowpass7", 2)])
def test_a_narrow_spurious_resonance_is_found_anywhere_in_a_stopband(case, band, q):
    limit, rng = tuner.load(CASES[case]).mask[band], np.random.default_rng(0)
    for trial in range(12):
        f = rng.uniform(limit.from_hz * 1.003, limit.to_hz * 0.997)
        # A close pair turns the denominator by a whole circle.
        tables = with_spurs(case, ("in", "out"), [f, f * (1 + 7 / q)][: 1 + trial % 2], q)
        near = np.clip(f * (1 + np.linspace(-30, 30, 6001) / q), limit.from_hz, limit.to_hz)
        assert (
            tuner.check(build(tables)).limits[band].worst
            <= loss_db(build(tables).s(near)[:, 1, 0]).min() + 1e-3
            < limit.level
        )


def test_a_narrow_notch_is_found_in_the_passband():
    tables = with_spurs("transformer2", ("n1", "gnd"), [1.01234e9], 1e5)
    tables["elements"]["Ls0"]["esr"] = 5
    tables["mask"][0]["max_insertion_loss"] = 6
    notch = tuner.check(build(tables)).limits[1]
    dense = loss_db(nodal_s(tables, np.linspace(1.0123e9, 1.0124e9, 20_001))[:, 1, 0])
    assert notch.worst == pytest.approx(dense.max(), abs=1e-3)


def test_a_band_from_zero_hertz_and_a_single_frequency():
    mask = [{"from": 0, "to": 1e9, "max_insertion_loss": 3}, {"at": 2e9, "min_attenuation": 3}]
    limits = tuner.check(build(two_port(("inductor", "in", "out", {"l": 1e-8}), mask=mask))).limits
    assert [m.worst for m in limits] == pytest.approx([10 * np.log10(1 + (0.2 * np.pi * n) ** 2) for n in (1, 2)])


def test_ripple_and_group_delay_of_a_mismatched_line():
    """Between equal ports its loss swings from 0 to 20·log10(k), and its delay from τ·k to τ/k."""
    k, delay = (100 / 50 + 50 / 100) / 2, 0.3 / C0
    limits = {"max_ripple": "2 dB", "max_group_delay": "2 ns", "max_group_delay_variation": "0.4 ns"}
    tables = two_port(("line", "in", "out", {"z0": 100, "length": 0.3}), mask=[{"from": 1.1e9, "to": 1.9e9, **limits}])
    result = tuner.check(build(tables))
    expected = [20 * np.log10(k), delay * k, delay * (k - 1 / k)]
    assert [m.worst for m in result.limits] == pytest.approx(expected, rel=1e-5)
    margins = [2 - expected[0], 20 * np.log10(2e-9 / expected[1]), 20 * np.log10(0.4e-9 / expected[2])]
    assert [m.margin_db for m in result.limits] == pytest.approx(margins, abs=1e-4)


def test_a_measurement_is_judged_at_the_designs_impedances():
    design = tuner.load(CASES["coax3-parasitic"])
    network = design.network(np.linspace(1.2e9, 1.8e9, 1602))
    network.renormalize(75)
    assert tuner.check(design, network).margin_db == pytest.approx(
        dense_margin(tables_of(CASES["coax3-parasitic"])), abs=5e-3
    )


def test_a_one_way_measurement_is_used_and_said_to_be():
    design = tuner.load(CASES["coax3-parasitic"])
    network = design.network(np.linspace(1.2e9, 1.8e9, 1201))
    network.s[:, :, 1] = 0
    result = tuner.check(design, network)
    assert result.margin_db == pytest.approx(-7.466, abs=1e-3)
    assert "port 1 alone" in result.notes[-1]


@pytest.mark.parametrize(
    ("f", "cause"),
    [(np.linspace(1.4e9, 1.8e9, 401), "covers"), (np.r_[1200:1450:1.0, 1550:1800:1.0] * 1e6, "gap")],
)
def test_a_measurement_that_misses_a_band_is_refused(f, cause):
    design = tuner.load(CASES["coax3-parasitic"])
    with pytest.raises(tuner.InputError, match=cause):
        tuner.check(design, design.network(f))


def test_a_hole_in_a_stopbands_sweep_is_pointed_out():
    design = tuner.load(CASES["coax3-parasitic"])
    result = tuner.check(design, design.network(np.r_[1200:1581:1.0, 1650:1800:1.0] * 1e6))
    assert "skips 70 MHz of 1550 to 1700 MHz" in result.notes[-1]


@pytest.mark.parametrize("farads", [1e-11, 1e-7, 1e-5])
@pytest.mark.parametrize(("start", "stop"), [(0, 1e6), (1, 3e9), (0, 3e9), (0, 0), (1e3, 1e8), (1e5, 1e5)])
def test_delay_near_zero_hertz_behind_a_blocking_capacitor(farads, start, stop):
    """With a matched line, the delay is the line's and τ/(1 + ω²τ²), where τ = C · 100 Ω."""
    parts = ("capacitor", "in", "a", {"c": farads}), ("line", "a", "out", {"z0": 50, "length": 0.3})
    mask = [{"from": start, "to": stop} if start < stop else {"at": start}, {"at": 1e6, "min_attenuation": 1}]
    mask[0]["max_group_delay"] = 1
    design, tau = build(two_port(*parts, mask=mask)), 100 * farads
    expected = pytest.approx(0.3 / C0 + tau / (1 + (2 * np.pi * start * tau) ** 2), rel=1e-3)
    assert tuner.check(design).limits[0].worst == expected
    as_the_tuner_sees_it = trace_values(design.solver, design.row, np.array([float(start)]), traces_of(design.mask))
    assert as_the_tuner_sees_it.levels[0, 0, -1] == expected


@pytest.mark.parametrize("job", [tuner.tune, tuner.estimate_yield, tuner.center, tuner.rank_parasitics])
def test_a_band_typed_a_thousand_times_too_wide_is_checked_but_not_searched(job):
    tables = tables_of(CASES["coax3-parasitic"])
    tables["mask"][-1]["to"] = "1700 GHz"
    assert not tuner.check(build(tables)).met
    with pytest.raises(tuner.InputError, match=r"1700 GHz holds too many resonances.*check the units"):
        job(build(tables))


def test_rounding_noise_near_zero_hertz_is_not_taken_for_resonances():
    """Between coupled strips nothing passes at 0 Hz, and the denominator there is all rounding error."""
    board = {"type": "coupled_microstrip", "width": 1.101e-3, "er": 3.568, "height": 0.511e-3, "tan_delta": 0.004}
    sections = zip(
        ("in", "a", "b"), ("a", "b", "out"), (0.151e-3, 0.7045e-3, 0.1257e-3), (18.31e-3, 18.1e-3, 18.3e-3), strict=True
    )
    elements = {
        a: board | {"nodes": [a, f"{a}1", f"{a}2", b], "gap": gap, "length": length} for a, b, gap, length in sections
    }
    design = build(
        {"ports": {"in": 50, "out": 50}, "elements": elements, "mask": [{"from": 0, "to": 2e9, "min_attenuation": 20}]}
    )
    dense = loss_db(design.s(np.linspace(1e7, 2e9, 2001))[:, 1, 0]).min()
    assert tuner.check(design).limits[0].worst == pytest.approx(dense, abs=1e-3)


def test_a_resonance_that_no_port_sees_does_not_change_the_delay():
    """A low-pass, then two lattice all-passes, whose delay has a closed form. Their inner mode lies at 7.82 MHz."""
    tables = tables_of(FAULTS / "hidden-mode.toml")
    values, f = values_of(tables), np.linspace(6e6, 9e6, 601)
    low_pass = tables | {"ports": {"in": 50, "e0": 50}, "elements": dict(list(tables["elements"].items())[:5])}
    delay = np.angle(nodal_s(low_pass, f - 10)[:, 1, 0] / nodal_s(low_pass, f + 10)[:, 1, 0]) / (2 * np.pi * 20)
    for hertz, q in ((values["f0"], values["Q0"]), (values["f1"], values["Q1"])):
        x = f / hertz
        delay += (1 + x**2) / (np.pi * hertz * q) / ((1 - x**2) ** 2 + (x / q) ** 2)
    result = tuner.check(tuner.load(FAULTS / "hidden-mode.toml"))
    assert result.limits[0].worst == pytest.approx(np.ptp(delay), rel=1e-4, abs=0)
    assert result.met
