"""How many of the filters in tests/data/kinds the default search brings to their known margins."""

from collections.abc import Iterator

from benchmarks.harness import Figure
from benchmarks.tuning_cases import outcomes, quality, stored_kinds


def run() -> Iterator[Figure]:
    yield from quality("kinds", outcomes(stored_kinds()))
