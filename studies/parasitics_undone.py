"""Can tuning undo the parasitics?

The filter of Hiratsuka's paper is given parasitics, and is then tuned back towards its ideal response. We do not know
the paper's parasitic values, so those used here are our own assumption.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tuner

degraded = tuner.load(tuner.example("coax3-parasitic"))
result = tuner.tune(degraded, goal="ideal")
print("The parasitic values are assumed. They are not from Hiratsuka's paper.\n")
print(result)

figure, (through, back) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
f = np.linspace(1420e6, 1580e6, 1601)
curves = [("ideal", degraded.ideal(), "#78848f", "--"), ("with parasitics", degraded, "#e07b00", "-")]
for name, design, colour, line in [*curves, ("tuned", result.design, "#1565c0", "-")]:
    decibels, label = 20 * np.log10(abs(design.s(f))), f"{name}: {tuner.check(design).margin_db:+.2f} dB"
    through.plot(f / 1e6, decibels[:, 1, 0], line, color=colour)
    back.plot(f / 1e6, decibels[:, 0, 0], line, color=colour, label=label)
for limit in degraded.mask:
    axes, edge = back if limit.kind == "min_return_loss" else through, -99 if limit.kind.startswith("max") else 9
    axes.fill_between([limit.from_hz / 1e6, limit.to_hz / 1e6], -limit.level, edge, color="#c62828", alpha=0.13, lw=0)
through.set(xlabel="frequency (MHz)", ylabel="|S21| (dB)", xlim=(1420, 1580), ylim=(-55, 2))
back.set(xlabel="frequency (MHz)", ylabel="|S11| (dB)", xlim=(1470, 1545), ylim=(-30, 1))
back.legend(title="margin", loc="lower right", fontsize=9)
figure.suptitle("A 3-pole coaxial filter with assumed parasitics, simulated. Red is outside the mask.", fontsize=11)

picture = Path("build/studies/parasitics_undone.png")
picture.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(picture, dpi=110)
print(f"\nWrote {picture}")
