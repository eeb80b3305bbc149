import numpy as np
import pytest
import skrf

import tuner
from tests.circuits import CASES
from tests.reference import nodal_s, tables_of
from tests.solver.netlists import F, random_netlist, two_port
from tuner.circuit.mask import mask_span
from tuner.solver.abcd_plan import plan_abcd
from tuner.solver.trigonometry import cotangent, sine_and_cosine

build = tuner.Design.from_dict


def both_kernels(design, f):
    return design.s(f), design.solver.solve(design.row, np.asarray(f, float)).s[0]


@pytest.mark.parametrize("case", CASES)
def test_cases_agree_with_a_nodal_solve(case):
    design = tuner.load(CASES[case])
    f = np.linspace(*mask_span(design.mask), 401)
    for s in both_kernels(design, f):
        assert abs(s - nodal_s(tables_of(CASES[case]), f)).max() < 1e-11


@pytest.mark.parametrize("ladder", [False, True])
@pytest.mark.parametrize("lossless", [False, True])
def test_random_netlists_agree_with_a_nodal_solve(ladder, lossless):
    planned_as_chain = 0
    for seed in range(120):
        tables = random_netlist(seed, lossless=lossless, ladder=ladder)
        planned_as_chain += plan_abcd(build(tables)) is not None
        for s in both_kernels(build(tables), F):
            assert abs(s - nodal_s(tables, F)).max() < 1e-9, seed
    assert planned_as_chain > (90 if ladder else 3)


def test_random_netlists_are_passive_and_lossless_ones_keep_all_power():
    f = np.r_[0.0, 1.0, 1e3, F]
    for seed in range(100):
        assert np.linalg.svd(build(random_netlist(seed)).s(f))[1].max() < 1 + 1e-9, seed
        for s in both_kernels(build(random_netlist(seed, lossless=True, ladder=seed % 2)), f):
            assert abs(s.conj().mT @ s - np.eye(2)).max() < 1e-9, seed


def test_swapping_the_ports_mirrors_s():
    for seed in range(40):
        tables = random_netlist(seed, ladder=seed % 2)
        mirrored = tables | {"ports": dict(reversed(tables["ports"].items()))}
        assert abs(build(tables).s(F) - build(mirrored).s(F)[:, ::-1, ::-1]).max() < 1e-10, seed


def test_a_network_agrees_with_scikit_rf_between_unequal_ports():
    frequency = skrf.Frequency.from_f(F, unit="Hz")
    medium = skrf.media.DefinedGammaZ0(frequency, z0_port=50, z0=80, gamma=2j * np.pi * F / 299_792_458)
    expected = medium.capacitor(2e-12) ** medium.line(0.07, "m") ** medium.shunt_inductor(9e-9)
    expected.renormalize([50, 200])
    parts = ("capacitor", "in", "a", {"c": "2 pF"}), ("line", "a", "out", {"z0": 80, "length": "7 cm"})
    network = build(two_port(*parts, ("inductor", "out", "gnd", {"l": "9 nH"}), ports=(50, 200))).network(F)
    assert abs(network.s - expected.s).max() < 1e-9
    assert np.array_equal(network.z0, expected.z0)


def test_agrees_with_a_commercial_simulator(outside):
    data = skrf.Network()
    data.read_touchstone(str(outside / "filters" / "lc3_450_550.s2p"))
    tanks = [
        (kind, node, "gnd", fields)
        for node in ("in", "out")
        for kind, fields in (("capacitor", {"c": "25.406 pF"}), ("inductor", {"l": "4.154 nH"}))
    ]
    arm = ("capacitor", "in", "a", {"c": "2.419 pF"}), ("inductor", "a", "out", {"l": "43.636 nH"})
    assert abs(build(two_port(*tanks, *arm)).s(data.f) - data.s).max() < 1e-9


@pytest.mark.parametrize(
    ("q", "passband_loss", "return_loss", "losses"),
    [
        (340, 2.834, 17.13, (33.91, 2.534, 31.62)),
        (340 * 2597 / 3177.5, 3.440, 16.98, (33.96, 3.093, 31.68)),
        (np.inf, 0.108, 16.11, (33.70, 0.0, 31.38)),
    ],
)
def test_the_filter_of_hiratsukas_paper(q, passband_loss, return_loss, losses):
    text = tuner.example("coax3-table4").read_text(encoding="utf-8")
    design = tuner.Design.from_toml(text.replace("q = 340", f"q = {q}"))
    limits = tuner.check(design).limits
    assert limits[0].worst == pytest.approx(passband_loss, abs=6e-4)
    assert limits[1].worst == pytest.approx(return_loss, abs=6e-3)
    assert -20 * np.log10(abs(design.s([1450e6, 1500e6, 1550e6])[:, 1, 0])) == pytest.approx(losses, abs=6e-3)


def test_trigonometry_keeps_full_precision():
    x = np.linspace(-3.001, 3.002, 4001)
    sine, cosine = sine_and_cosine(x)
    assert abs(sine - np.sin(np.pi * x)).max() < 3e-15
    assert abs(cosine - np.cos(np.pi * x)).max() < 3e-15
    assert abs(np.arctan(1 / cotangent(x)) - np.arctan(np.tan(np.pi * x))).max() < 3e-15


@pytest.mark.parametrize("reciprocal", [True, False])
def test_a_touchstone_part_cascades_as_in_scikit_rf(tmp_path, reciprocal):
    rng, frequency = np.random.default_rng(1), skrf.Frequency.from_f(F, unit="Hz")
    s = 0.3 * (rng.normal(size=(len(F), 2, 2)) + 1j * rng.normal(size=(len(F), 2, 2)))
    s[3] = [[0, 1], [1, 0]]  # a through has no Y
    part = skrf.Network(frequency=frequency, s=(s + s.mT) / 2 if reciprocal else s, z0=75)
    part.write_touchstone(str(tmp_path / "part"))
    elements = ("capacitor", "in", "a", {"c": "C"}), ("touchstone", "a", "out", {"file": str(tmp_path / "part.s2p")})
    design = build(two_port(*elements, parameters={"C": "2 pF"}))
    part.renormalize(50)
    expected = [(skrf.media.DefinedGammaZ0(frequency).capacitor(c) ** part).s for c in (2e-12, 2.000002e-12)]
    assert abs(design.s(F) - expected[0]).max() < 1e-8  # scikit-rf nudges a through by 1e-9
    assert design.gradient(F)[1][0] * 2e-18 == pytest.approx(expected[1] - expected[0], abs=1e-10)
    with pytest.raises(tuner.InputError, match="covers"):
        design.s([4e9])
