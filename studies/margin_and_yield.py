"""Is the design with the best margin the one with the best yield?

The values of the example coax3-parasitic are moved in a straight line from the tuned ones, through the centred ones,
and beyond. Its parasitics and tolerances are assumed.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tuner

tuned = tuner.tune(tuner.load(tuner.example("coax3-parasitic"))).design
centred = tuner.center(tuned, 1000).design

ways, results = np.arange(-2, 16) / 10, []
print(" way     margin     yield")
for way in ways:
    values = {name: value + way * (centred.values[name] - value) for name, value in tuned.values.items()}
    result = tuner.estimate_yield(tuned.with_values(values), 50_000, brief=True)
    results.append(result)
    name = {0: "  tuned", 1: "  centred"}.get(way, "")
    print(f"{way:4.1f}  {result.margin_db:+.3f} dB  {100 * result.yield_:6.2f} %{name}")

figure = Figure(figsize=(7, 5), layout="constrained")
above, below = figure.subplots(2, sharex=True)
above.plot(ways, [result.margin_db for result in results], "o-")
below.plot(ways, [100 * result.yield_ for result in results], "o-", color="tab:green")
above.set(ylabel="nominal margin (dB)", title="The best margin is not the best yield")
below.set(ylabel="yield (%)", xlabel="way from the tuned values (0) to the centred ones (1)")
for axes in (above, below):
    axes.grid(alpha=0.3)
path = Path("build/studies/margin_and_yield.png")
path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, dpi=120)
print(f"Wrote {path}")
