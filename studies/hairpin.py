"""Do the design curves and the full-wave solver lead to a hairpin filter that meets the mask of Hiratsuka's paper?

Draws the three design curves, and the response before and after `refine`. Without openEMS, it draws only the fast
model's curves.
"""

import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tuner

first_estimate = tuner.load(tuner.example("hairpin3"))
solver = tuner.OpenEMS() if shutil.which("openEMS") else None
figure, axes = plt.subplot_mosaic("LLPPSS;aaabbb" if solver else "LPS", figsize=(12, 7.5), layout="constrained")


def draw_curves(curves, style):
    print(curves, end="\n\n")
    axes["L"].plot(1e3 * curves.length, curves.frequency_hz / 1e6, style, label=curves.source)
    axes["P"].plot(1e3 * curves.tap, curves.external_q, style)
    axes["S"].plot(1e3 * curves.gap, 100 * curves.coupling, style)


def draw_run(panel, title, run):
    f = run.measurement.f
    for name, s, style in (("openEMS", run.measurement.s, "-"), ("fast model", run.design.s(f), ":")):
        panel.plot(f / 1e6, 20 * np.log10(np.abs(s[:, 1, 0])), "C0" + style, label=f"S21, {name}")
        panel.plot(f / 1e6, 20 * np.log10(np.abs(s[:, 0, 0])), "C1" + style, label=f"S11, {name}")
    for limit in run.design.mask:
        panel.plot([limit.from_hz / 1e6, limit.to_hz / 1e6], [-limit.level] * 2, "k|-")
    panel.set(title=f"{title}: margin {run.margin_db:+.1f} dB", xlabel="MHz", ylabel="dB", ylim=(-70, 2))
    panel.legend(loc="lower center")


draw_curves(tuner.design_curves(first_estimate, points=25), "-")
for key, label, table in (
    ("L", "frequency (MHz)", (19.83, 2000)),
    ("P", "Qe", (4.2, 13.29)),
    ("S", "k (%)", (1.01, 7.13)),
):
    axes[key].plot(*table, "k*", label="Hiratsuka's paper")
    axes[key].set(title={"L": "Arm length", "P": "Tap position", "S": "Gap"}[key], xlabel=f"{key} (mm)", ylabel=label)

if solver:
    draw_curves(tuner.design_curves(first_estimate, solver=solver), "o")
    adjusted = tuner.refine(first_estimate, solver=solver)
    print("From the paper's dimensions", adjusted, sep="\n", end="\n\n")
    draw_run(axes["a"], "The paper's dimensions", adjusted.runs[0])
    draw_run(axes["b"], f"After {len(adjusted.runs)} runs", adjusted)
    designed = tuner.synthesize(tuner.example("hairpin3-spec")).design
    print("From the specification", tuner.refine(designed, solver=solver), sep="\n")

axes["L"].legend()
folder = Path("build/studies")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "hairpin.png", dpi=110)
