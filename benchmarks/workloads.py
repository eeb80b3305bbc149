"""The circuits and batches on which the solver is timed."""

import numpy as np

import tuner
from benchmarks.circuits import Tables, band_pass
from benchmarks.peers.work import Work
from tests.circuits import CASES, KINDS
from tests.reference import tables_of
from tuner.circuit.mask import mask_span


def named(name: str) -> Tables:
    """A case or a kind; or Hiratsuka's filter, "bridged", or that less its two stray couplings, "ladder"."""
    tables = tables_of(
        CASES["coax3-parasitic"] if name in ("bridged", "ladder") else CASES.get(name) or KINDS[f"{name}-p20"]
    )
    if name == "ladder":
        del tables["elements"]["Cjump"], tables["elements"]["Cleak"]
    return tables


def overlapping(order: int) -> Tables:
    """A ladder in which each resonator also couples to the next but one."""
    tables, _ = band_pass(np.random.default_rng(0), order, "overlap")
    tables["elements"].pop("Cleak", None)
    return tables


def batch(tables: Tables, designs: int = 1000, points: int = 401) -> Work:
    """Each tunable parameter drawn within about 1 % of its value."""
    design, rng = tuner.Design.from_dict(tables), np.random.default_rng(0)
    values = {name: p.value * rng.normal(1, 0.003, designs) for name, p in design.parameters.items() if p.tunable}
    return Work(tables, np.linspace(*mask_span(design.mask), points), values)
