"""How loose can the tolerances of the example coax3-parasitic be, for a yield of 99 %?

The filter is centred first. Then each tolerance is widened alone, and then all of them together. The parasitics and
tolerances are assumed.
"""

from dataclasses import replace

from scipy.optimize import brentq

import tuner

WANTED = 0.99
design = tuner.center(tuner.load(tuner.example("coax3-parasitic")), 1000).design
keys = ("tolerance", "lot_tolerance")
tolerances = [(name, key) for name, parameter in design.parameters.items() for key in keys if getattr(parameter, key)]


def widened(chosen: list[tuple[str, str]], factor: float) -> tuner.Design:
    parameters = dict(design.parameters)
    for name, key in chosen:
        tolerance = getattr(parameters[name], key)
        parameters[name] = replace(parameters[name], **{key: tolerance._replace(amount=factor * tolerance.amount)})
    return replace(design, parameters=parameters)


def loosest(chosen: list[tuple[str, str]]) -> float:
    """One seed gives the same units at every factor, so the yield falls smoothly."""

    def excess(factor: float) -> float:
        return tuner.estimate_yield(widened(chosen, factor), 50_000, brief=True).yield_ - WANTED

    return float(brentq(excess, 1, 8, xtol=0.01))


def size(name: str, key: str, factor: float) -> str:
    parameter = design.parameters[name]
    amount, relative = getattr(parameter, key)
    return f"±{100 * factor * amount:.2g} %" if relative else f"±{parameter.show(factor * amount, 2)}"


together = loosest(tolerances)
print(f"{'tolerance':<10}{'now':>12}{'alone':>12}{'together':>12}")
for name, key in tolerances:
    print(f"{name:<10}" + "".join(f"{size(name, key, factor):>12}" for factor in (1, loosest([(name, key)]), together)))
print(f"All together may be {together:.2f} times as wide, for a yield of {100 * WANTED:.0f} %.")
