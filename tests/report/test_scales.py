"""A plot's scale shows what the plot is for."""

import numpy as np

import tuner
from tuner.report.response import design_curve
from tuner.report.response_charts import marked_panels


def trap(*mask):
    """A notch at 100.66 MHz, 28 dB deep."""
    elements = {
        "L": {"type": "inductor", "nodes": ["in", "a"], "l": "100 nH", "esr": 1},
        "C": {"type": "capacitor", "nodes": ["a", "gnd"], "c": "25 pF"},
        "R": {"type": "resistor", "nodes": ["in", "out"], "r": 0.01},
    }
    return tuner.Design.from_dict({"ports": {"in": 50, "out": 50}, "elements": elements, "mask": list(mask)})


def panels(design):
    curves, margins = [design_curve("as given", design)], tuner.check(design).limits
    return {panel.title: panel for panel in marked_panels(design.mask, curves, margins=margins, every_delay=True)}


def test_a_stopband_that_fails_beside_the_passband_leaves_the_close_up_close():
    design = trap(
        {"from": 20e6, "to": 90e6, "max_insertion_loss": 3},
        {"at": 100.6e6, "min_attenuation": 60},
        {"at": 900e6, "min_attenuation": 1e-3},
    )
    shown = panels(design)
    assert shown["Passband, S21"].y_range[0] > -15
    assert shown["Transmission, S21"].y_range[0] < -60


def test_negative_group_delay_is_on_the_scale():
    panel = panels(trap({"from": 90e6, "to": 110e6, "min_attenuation": 3}))["Group delay"]
    assert np.nanmin(panel.lines[0][1]) < panel.y_range[0] < 0
