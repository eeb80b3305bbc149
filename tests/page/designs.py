"""Designs of the kinds that `models` lacks, as the text of their files."""

import math

import tuner


def example(name):
    return tuner.example(name).read_text(encoding="utf-8")


def without_mask(text):
    return text.partition("[[mask]]")[0]


def long_ladder(parts=121):
    """A constant-k low-pass for 1 GHz, with a parameter for each part."""
    henries, farads = 100 / (2 * math.pi * 1e9), 2 / (50 * 2 * math.pi * 1e9)
    lines = [
        f'title = "A low-pass ladder of {parts} parts"',
        f"ports = {{ n0 = 50, n{parts // 2} = 50 }}",
        'defaults.capacitor = { tolerance = "1 %", range = "30 %" }',
        'defaults.inductor = { q = 300, tolerance = "1 %", range = "30 %" }',
        "[elements]",
    ]
    for k in range(parts):
        node, share = f'"n{k // 2}"', 0.5 if k in (0, parts - 1) else 1
        lines.append(
            f'L{k + 1} = {{ type = "inductor", nodes = [{node}, "n{k // 2 + 1}"], l = "{1e9 * henries:.4g} nH" }}'
            if k % 2
            else f'C{k + 1} = {{ type = "capacitor", nodes = [{node}, "gnd"], c = "{1e12 * share * farads:.4g} pF" }}'
        )
    lines += ["[[mask]]", 'from = "10 MHz"', 'to = "400 MHz"', 'max_insertion_loss = "1 dB"', "min_return_loss = 16"]
    return "\n".join([*lines, "[[mask]]", 'from = "1.05 GHz"', 'to = "1.5 GHz"', 'min_attenuation = "60 dB"', ""])


def multiplexer(channels=7):
    """A series resonator from the first port to each of the others."""
    ports = ", ".join(f"ch{k} = 50" for k in range(1, channels + 1))
    lines = [f'title = "A multiplexer of {channels} channels"', f"ports = {{ ant = 50, {ports} }}"]
    lines += ['defaults.capacitor = { tolerance = "0.2 %", range = "10 %" }', "[elements]"]
    mask = []
    for k in range(1, channels + 1):
        hertz = 80e6 + 20e6 * k
        picofarads = 1e12 / ((2 * math.pi * hertz) ** 2 * 4e-6)
        lines.append(f'L{k} = {{ type = "inductor", nodes = ["ant", "m{k}"], l = "4 uH", q = 400 }}')
        lines.append(f'C{k} = {{ type = "capacitor", nodes = ["m{k}", "ch{k}"], c = "{picofarads:.4g} pF" }}')
        mask += ["[[mask]]", f'ports = ["ant", "ch{k}"]', f"from = {hertz - 3e5}", f"to = {hertz + 3e5}"]
        mask += ['max_insertion_loss = "1.5 dB"']
    return "\n".join([*lines, *mask, ""])


SECTION = """
ports = { a = 50, b = 50 }
parameters = { L = { value = "80 nH", tolerance = "2 %" }, C = "30 pF" }
[elements]
L = { type = "inductor", nodes = ["a", "b"], l = "L" }
C = { type = "capacitor", nodes = ["b", "gnd"], c = "C" }
"""

TWO_SECTIONS = """# Two sections of one kind.
ports = { in = 50, out = 50 }
[parameters]
Cin = { value = "20 pF", min = "5 pF", max = "60 pF" }
Cout = { value = "20 pF", min = "5 pF", max = "60 pF", step = "0.5 pF" }
[elements]
Cin = { type = "capacitor", nodes = ["in", "gnd"], c = "Cin" }
A = { type = "subcircuit", nodes = ["in", "mid"], file = "section.toml" }
B = { type = "subcircuit", nodes = ["mid", "out"], file = "section.toml", set = { C = "Cout" } }
[[mask]]
from = 0
to = "100 MHz"
min_return_loss = "15 dB"
[[mask]]
from = "300 MHz"
to = "500 MHz"
min_attenuation = "25 dB"
"""
