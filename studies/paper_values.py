"""Do the formulas give the numbers that are printed in Hiratsuka's paper?

The paper is T. Hiratsuka's "Basic Learning for Microwave Filter Designs from Practical Applications".
"""

import math

import tuner
from tuner import synthesis

coaxial = tuner.synthesize(tuner.example("coax3-spec"))
values, f0 = coaxial.values, coaxial.plan.center_hz
slope = synthesis.quarter_wave_slope(values["Za"])
j01, *_ = synthesis.inverters(coaxial.external_q, coaxial.coupling, slope)
quarter_wave = synthesis.resonator_length(math.pi / 2, f0, values["er"])
g = synthesis.chebyshev(3, 0.1)

rows = [
    ("coaxial", "Qe", 64.47, coaxial.external_q[0]),
    ("coaxial", "k (%)", 1.471, 100 * coaxial.coupling[0]),
    ("coaxial", "Ce (pF)", 0.6384, 1e12 * values["Ce"]),
    ("coaxial", "C01 (pF)", 0.5854, 1e12 * synthesis.absorbed_end_capacitor(j01, f0)),
    ("coaxial", "C12 (pF)", 0.1670, 1e12 * values["C12"]),
    ("coaxial", "angle 1 (deg)", 87.02, 90 * values["l1"] / quarter_wave),
    ("coaxial", "angle 2 (deg)", 88.68, 90 * values["l2"] / quarter_wave),
    ("coaxial", "length 1 (mm)", 5.040, 1e3 * values["l1"]),
    ("coaxial", "length 2 (mm)", 5.136, 1e3 * values["l2"]),
    ("hairpin", "Qe", 13.29, synthesis.external_q(g, 155 / 2000)[0]),
    ("hairpin", "k (%)", 7.13, 100 * synthesis.coupling(g, 155 / 2000)[0]),
]
print(f"{'filter':9}{'quantity':15}{'paper':>9}{'ours':>10}{'difference':>12}")
for kind, name, printed, ours in rows:
    print(f"{kind:9}{name:15}{printed:9.4g}{ours:10.5g}{ours / printed - 1:+12.3%}")
print("\nThe paper rounds the speed of light to 3e8 m/s in its lengths, and g1 to 1.03 for the hairpin.")

chosen = tuner.synthesize(tuner.example("coax-mask-spec"))
print(f"The paper's choice of 24 MHz and 0.1 dB meets the coaxial filter's mask by {coaxial.margin_db:+.2f} dB.")
print(f"From the mask alone, the search takes order {chosen.order} and reaches {chosen.margin_db:+.2f} dB.")
