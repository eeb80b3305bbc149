"""The export against ngspice, and back through the import."""

import numpy as np
import pytest

import tuner
from tests.circuits import CASES, TOLERANCED
from tests.solver.netlists import F, random_netlist
from tests.spice.ngspice import needs_ngspice, run_ngspice
from tests.spice.samples import data_sheet_netlist
from tuner.circuit.examples import catalogue


def round_trip_error(design, path, f):
    tuner.export(design, path, f)
    back = tuner.import_circuit(path).design
    assert back.impedances == pytest.approx(design.impedances, rel=1e-14)
    return abs(back.s(f) - design.s(f)).max()


@needs_ngspice
@pytest.mark.parametrize("seed", range(24))
def test_ngspice_agrees_on_data_sheet_parts_and_any_number_of_ports(tmp_path, seed):
    design = data_sheet_netlist(seed)
    tuner.export(design, tmp_path / "filter.cir", F)
    f, s = run_ngspice(tmp_path / "filter.cir")
    assert s.shape == (len(F), seed % 8 + 1)
    assert abs(s - design.s(f)[:, :, 0]).max() < 1e-8


@pytest.mark.parametrize("seed", range(40))
def test_a_random_netlist_comes_back(tmp_path, seed):
    for design in (data_sheet_netlist(seed), tuner.Design.from_dict(random_netlist(seed))):
        assert round_trip_error(design, tmp_path / "filter.cir", F) < 1e-10


def test_each_element_comes_back_as_one_under_its_name(tmp_path):
    for seed in range(20):
        design = tuner.Design.from_dict(random_netlist(seed))
        tuner.export(design, tmp_path / "filter.cir", F)
        result = tuner.import_circuit(tmp_path / "filter.cir")
        assert list(result.design.elements) == list(design.elements)
        assert not result.notes


def test_the_shipped_models_and_the_cases_come_back(tmp_path):
    shipped = [tuner.example(name) for name, kind, _ in catalogue() if kind == "design"]
    assert shipped
    for path in [*shipped, *CASES.values(), *TOLERANCED.values()]:
        design = tuner.load(path)
        f = np.linspace(min(limit.from_hz for limit in design.mask), max(limit.to_hz for limit in design.mask), 101)
        if {"hairpin", "microstrip", "touchstone"} & {element.type for element in design.elements.values()}:
            with pytest.raises(tuner.InputError, match=r"element .*: SPICE has no"):
                tuner.export(design, tmp_path / "filter.cir")
        else:
            assert round_trip_error(design, tmp_path / "filter.cir", f) < 1e-9, path


def test_an_export_with_an_edited_subcircuit_is_refused(tmp_path):
    path = tmp_path / "filter.cir"
    tuner.export(tuner.load(TOLERANCED["cm_6p2z"]), path)
    path.write_text(path.read_text().replace("2e-12", "3e-12"))
    with pytest.raises(tuner.InputError, match="behavioural source"):
        tuner.import_circuit(path)
