"""How many units does one round of advice save on each class of analyser, and how well is their margin predicted?

A simulated line: build, measure, advise, trim. `retune` sees only the Touchstone files.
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
ANALYSERS = ("ideal", "two-port", "one-path")


def advice_for(design, units):
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"unit{unit.seed}.s2p" for unit in units]
        for unit, file in zip(units, files, strict=True):
            unit.save(file)
        return tuner.retune(design, files, workers=None).units


def run_line(design, analyser, margins, forecast):
    built = [tuner.simulate(design, seed=seed, analyser=analyser) for seed in range(UNITS)]
    advice = advice_for(design, built)
    trimmed = [unit.trimmed(own.adjustments) for unit, own in zip(built, advice, strict=True)]
    before, after = (np.array([tuner.check(unit.circuit).margin_db for unit in units]) for units in (built, trimmed))
    predicted, assured = np.array([[own.predicted_margin_db, own.assured_margin_db] for own in advice], dtype=float).T
    sure = np.array([own.confident for own in advice])
    touched = Counter(len({adjustment.element for adjustment in own.adjustments}) for own in advice)
    print(f"{analyser}: {np.sum(before >= 0)} of {UNITS} meet the mask as built, {np.sum(after >= 0)} after one round.")
    print(f"  Of {sure.sum()} assurances, {np.sum(sure & (after < assured - 0.05))} are broken by over 0.05 dB.")
    print(f"  The predicted margin errs by {np.nanmedian(np.abs(predicted - after)):.3f} dB (median).")
    print("  Parts touched:", ", ".join(f"{parts} on {count} units" for parts, count in sorted(touched.items())))

    bins = np.arange(np.floor(before.min()), after.max() + 0.5, 0.25)
    margins.hist(before, bins, alpha=0.7, color="C1", label="as built")
    margins.hist(after, bins, alpha=0.7, color="C2", label="after one round")
    margins.axvline(0, color="C3")
    margins.set(title=f"{UNITS} simulated units, {analyser} analyser", xlabel="margin (dB)", ylabel="units")
    margins.legend()
    forecast.axline((1, 1), slope=1, color="0.7")
    forecast.plot(after, predicted, ".", label="predicted")
    forecast.plot(after[sure], assured[sure], "x", markersize=4, label="assured")
    forecast.set(xlabel="true margin after trimming (dB)", ylabel="forecast (dB)")
    forecast.legend()


def main():
    design = tuner.load(sys.argv[1] if len(sys.argv) > 1 else tuner.example("coax3-trim"))
    figure, axes = plt.subplots(2, len(ANALYSERS), figsize=(14, 7), layout="constrained")
    for analyser, column in zip(ANALYSERS, axes.T, strict=True):
        run_line(design, analyser, *column)
    Path("build/studies").mkdir(parents=True, exist_ok=True)
    figure.savefig("build/studies/production_line.png", dpi=110)


if __name__ == "__main__":  # the batch is shared among processes, each of which imports this file
    main()
