"""How many units does one round of advice save, and how well is their margin foretold?

A simulated line: build, measure, advise, trim, measure again. The retuner sees only the Touchstone files.
Give another design's path as the argument to run its line.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tuner

UNITS = 100


def measure(units, folder):
    files = [Path(folder) / f"unit{unit.seed}.s2p" for unit in units]
    for unit, file in zip(units, files, strict=True):
        unit.save(file)
    return files


def main():
    design = tuner.load(sys.argv[1] if len(sys.argv) > 1 else tuner.example("coax3-trim"))
    built = [tuner.simulate(design, seed=seed) for seed in range(UNITS)]
    with tempfile.TemporaryDirectory() as folder:
        advice = tuner.retune(design, measure(built, folder), workers=None).units
        trimmed = [unit.trimmed(own.adjustments) for unit, own in zip(built, advice, strict=True)]
        remeasured = np.array([tuner.check(design, file).margin_db for file in measure(trimmed, folder)])

    before, after = (np.array([tuner.check(unit.circuit).margin_db for unit in units]) for units in (built, trimmed))
    predicted = np.array([own.predicted_margin_db for own in advice], dtype=float)
    touched = Counter(len({adjustment.element for adjustment in own.adjustments}) for own in advice)
    error = np.abs(predicted - after)
    print(f"Of {UNITS} simulated units, {np.sum(before >= 0)} meet the mask as built.")
    print(f"After one round {np.sum(after >= 0)} do; measured again, noise and all, {np.sum(remeasured >= 0)} pass.")
    print(f"The predicted margin errs by {np.nanmedian(error):.4f} dB (median), and {np.nanmax(error):.4f} dB at most.")
    print("Parts touched:", ", ".join(f"{parts} on {count} units" for parts, count in sorted(touched.items())))

    figure, (margins, forecast) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    bins = np.arange(np.floor(before.min()), after.max() + 0.5, 0.25)
    margins.hist(before, bins, alpha=0.7, color="C1", label="as built")
    margins.hist(after, bins, alpha=0.7, color="C2", label="after one round")
    margins.axvline(0, color="C3")
    margins.set(title=f"{UNITS} simulated units", xlabel="margin (dB)", ylabel="units")
    margins.legend()
    forecast.axline((1, 1), slope=1, color="0.7")
    forecast.plot(predicted, after, ".", label="true")
    forecast.plot(predicted, remeasured, "x", markersize=4, label="measured again")
    forecast.set(title="The forecast", xlabel="predicted margin (dB)", ylabel="margin after trimming (dB)")
    forecast.legend()
    Path("build/studies").mkdir(parents=True, exist_ok=True)
    figure.savefig("build/studies/production_line.png", dpi=110)


if __name__ == "__main__":  # the batch is shared among processes, each of which imports this file
    main()
