"""A zero of S21 beside the frequency axis makes a spike of delay that the denominator does not show."""

import numpy as np

import tuner
from tuner.built_units import Production
from tuner.tolerance.inspection import Inspector
from tuner.verdict.margins import exact_margins

# A lossy path and a bypass cancel each other near 177 MHz.
BYPASSED = """
format = 1
ports = { in = 50, out = 50 }
parameters = { J = { value = 0.04196, tolerance = "4 %" } }
mask = [{ from = "103 MHz", to = "178.25 MHz", max_group_delay = "115 us" }]

[elements]
T  = { type = "line", nodes = ["in", "a"], length = 0.5265, z0 = 60.09 }
R1 = { type = "resonator", nodes = ["a", "b"], length = 0.04163, z0 = 76.95, q = 7445 }
C  = { type = "capacitor", nodes = ["b", "c"], c = "0.3374 pF", esl = "0.41 nH" }
R2 = { type = "resonator", nodes = ["c", "out"], length = 0.6618, z0 = 16.54, q = 246 }
S  = { type = "line", nodes = ["b", "gnd"], length = 0.2015, z0 = 138.1 }
R3 = { type = "resonator", nodes = ["c", "gnd"], length = 0.1328, z0 = 92.65, q = 160 }
J  = { type = "inverter", nodes = ["out", "in"], j = "J" }
"""


def test_units_are_judged_at_the_top_of_the_spike():
    production = Production(tuner.Design.from_toml(BYPASSED))
    units = production.values(production.deviations(1, 40))
    passes = exact_margins(production.unit, units).margin_db[:, 0] >= 0
    assert 0 < passes.sum() < len(units)
    assert np.array_equal(Inspector(production).passes(units), passes)
