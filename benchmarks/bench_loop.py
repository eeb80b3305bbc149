"""The bench loop: how many simulated units a scripted operator brings inside the mask, and how soon advice comes.

The units are built, measured, trimmed and judged by the tests' own nodal model, which shares no code with the package.
"""

import statistics
from collections.abc import Iterator, Sequence

from benchmarks.harness import Figure, spread
from tests.bench_loop.scripted_operator import Visit, shift
from tests.circuits import UNITS

COUNT, COUNT_ONE_MOVE = 100, 40
BROKEN_DB = 0.3


def run() -> Iterator[Figure]:
    for name, path in UNITS.items():
        yield from figures(f"bench {name}", shift(path, range(COUNT)))
        one_move = shift(path, range(COUNT_ONE_MOVE), moves_a_sweep=1)
        yield from figures(f"bench {name}, one move a sweep", one_move)


def figures(title: str, units: Sequence[Sequence[Visit]]) -> Iterator[Figure]:
    of, later = f"of {len(units)}", [each.seconds for unit in units for each in unit[1:]]
    yield Figure(f"{title}: inside the mask at the last sweep", sum(unit[-1].true_db >= 0 for unit in units), of)
    yield Figure(f"{title}: met as built", sum(unit[0].true_db >= 0 for unit in units), of)
    yield Figure(f"{title}: said to be met", sum(unit[-1].sweep.met for unit in units), of)
    said = [each for unit in units for each in unit if each.sweep.met]
    yield Figure(f"{title}: wrongly so", sum(each.true_db < 0 for each in said), f"of {len(said)}", better="lower")
    broken = sum(each.true_db < each.sweep.least_margin_db - BROKEN_DB for each in said)
    yield Figure(f"{title}: least margin broken by over {BROKEN_DB} dB", broken, f"of {len(said)}", better="lower")
    yield spread(f"{title}: sweeps", [len(unit) for unit in units], "", "lower")
    yield spread(f"{title}: first advice", [unit[0].seconds for unit in units], "s", "lower")
    if len(later) > 1:
        note = f"95 % within {statistics.quantiles(later, n=20, method='inclusive')[-1]:.3f} s"
        yield spread(f"{title}: later advice", later, "s", "lower", note)
