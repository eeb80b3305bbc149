"""Retuning beyond its usual case: errors of other forms, other kinds of filter, and less than a whole sweep."""

from collections.abc import Iterator

from benchmarks.harness import Figure
from benchmarks.retuning import figures, line
from tests.bench import FORMS
from tests.circuits import OTHER_UNITS, UNITS

ANALYSERS = ("two-port", "one-path")
DESIGNS = ("coax3-trim", "lc3-trim", "lowpass7-trim")
LAYOUTS = ("pair", "both ways", "magnitudes", "S21 alone", "spectrum analyser")


def run() -> Iterator[Figure]:
    for name, path in OTHER_UNITS.items():
        units = [unit for analyser in ANALYSERS for unit in line(path, analyser, range(15))]
        yield from figures(f"retune {name}", units)
    for form in FORMS:
        units = [unit for name in DESIGNS for each in ANALYSERS for unit in line(UNITS[name], each, range(3), form)]
        yield from figures(f"retune, {form}", units)
    for layout in LAYOUTS:
        units = [unit for name in DESIGNS for unit in line(UNITS[name], "one-path", range(3), None, layout)]
        yield from figures(f"retune, {layout}", units)
