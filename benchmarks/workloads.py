"""The circuits and batches on which the solver is timed."""

from collections.abc import Callable

import numpy as np

import tuner
from benchmarks.circuits import Tables, band_pass
from benchmarks.peers.work import Work
from tests.circuits import CASES
from tests.reference import tables_of
from tuner.circuit.mask import mask_span


def named(name: str) -> Tables:
    """A case; or the tutorial's filter with its parasitics, "bridged", or less its two stray couplings, "ladder"."""
    tables = tables_of(CASES.get(name, CASES["coax3-parasitic"]))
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


def ours(work: Work, *, gradient: bool = False) -> Callable[[], object]:
    """The public call. One design is given as plain numbers, as an optimiser would give it."""
    design = tuner.Design.from_dict(work.tables)
    values = work.values if work.designs > 1 else {name: float(value[0]) for name, value in work.values.items()}
    call = design.gradient if gradient else design.s
    return lambda: call(work.f, values)
