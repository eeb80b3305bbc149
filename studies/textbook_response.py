"""What does the resonators' loss cost the coaxial filter of Hiratsuka's paper? Plots it with and without loss."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tuner

text = tuner.example("coax3-table4").read_text(encoding="utf-8")
designs = {"Q = 340": tuner.Design.from_toml(text), "lossless": tuner.Design.from_toml(text.replace(", q = 340", ""))}
f = np.linspace(1440e6, 1560e6, 801)

figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
print(f"{'':10}{'passband loss':>15}{'return loss':>13}   loss at 1450 / 1500 / 1550 MHz")
for (name, design), colour in zip(designs.items(), ("C0", "C1"), strict=True):
    passband, returned, *_ = tuner.check(design).limits
    spots = " / ".join(f"{abs(db):.2f}" for db in 20 * np.log10(abs(design.s([1450e6, 1500e6, 1550e6])[:, 1, 0])))
    print(f"{name:10}{passband.worst:12.3f} dB{returned.worst:10.2f} dB   {spots} dB")
    decibels = 20 * np.log10(abs(design.s(f)))
    axes.plot(f / 1e6, decibels[:, 1, 0], colour, label=f"S21, {name}")
    axes.plot(f / 1e6, decibels[:, 0, 0], f"{colour}--", label=f"S11, {name}")
axes.set(title="Hiratsuka's coaxial filter, simulated", xlabel="frequency (MHz)", ylabel="dB", ylim=(-40, 1))
axes.grid(alpha=0.3)
axes.legend(loc="center right")

picture = Path("build/studies/textbook_response.png")
picture.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(picture, dpi=120)
print(f"Wrote {picture}")
