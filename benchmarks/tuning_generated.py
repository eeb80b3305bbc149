"""How many generated filters of many kinds the default search brings to their known margins."""

from collections.abc import Iterator

from benchmarks.harness import Figure
from benchmarks.kinds.cases import case
from benchmarks.tuning_cases import outcomes, quality

# Develop the tuner on lower seeds, so that these stay a fair test of it.
SEEDS = range(10_000, 10_200)


def run() -> Iterator[Figure]:
    yield from quality("generated kinds", outcomes(map(case, SEEDS)))
