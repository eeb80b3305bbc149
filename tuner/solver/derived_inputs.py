"""The kernels' inputs that come from field solutions: coefficients, and their slopes by the parameters."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tuner.base.arrays import Reals
from tuner.microstrip.complex_step import STEP, carried
from tuner.microstrip.cross_section_cache import CROWD
from tuner.solver.netlist import Derived, Netlist

Run = tuple[int, str | None]  # the number of a derived function, and the parameter whose derivative it carries


def derived_inputs(netlist: Netlist, values: Reals, wrt: Sequence[str]) -> Reals:
    """A column for each of `netlist.names_with_slopes(wrt)`, for `values` (N, P)."""
    named, runs = dict(zip(netlist.circuit.parameters, values.T, strict=True)), dict[Run, NDArray[Any]]()
    sources: list[Run] = []  # where each function's values come from
    for number, derived in enumerate(netlist.derived):
        arguments = np.empty((len(derived.arguments), len(values)))
        for row, argument in zip(arguments, derived.arguments, strict=True):
            row[:] = argument.evaluate(named)
        movers = [name for name in wrt if any(name in argument.names for argument in derived.arguments)]
        for name in movers:
            runs[number, name] = carried(arguments, 0)
            for row, argument in zip(runs[number, name].imag, derived.arguments, strict=True):
                if name in argument.names:
                    row[:] = STEP * argument.derivative(name).evaluate(named)
        # A run of their own gives a solve's values to the last bit. For one design it would double the time.
        sources.append((number, movers[0] if movers and len(values) == 1 else None))
        runs.setdefault(sources[-1], arguments)
    found = _outputs(netlist.derived, runs, len(values))
    blocks = [values.T, *(found[source].real for source in sources)]
    for name in wrt:
        blocks += [found[number, name].imag[rows] / STEP for number, rows in netlist.moved_rows[name].items()]
    return np.concatenate([block.T for block in blocks], axis=1, out=np.empty((len(values), sum(map(len, blocks)))))


def _outputs(functions: Sequence[Derived], runs: dict[Run, NDArray[Any]], count: int) -> dict[Run, NDArray[Any]]:
    """For a few designs nearly all of the time is Python's, so runs of one model share a call. They form no crowd."""
    alike, together, found = defaultdict(list), max((CROWD - 1) // max(count, 1), 1), dict[Run, NDArray[Any]]()
    for run in runs:
        alike[functions[run[0]].model, runs[run].dtype].append(run)
    for group in alike.values():
        for start in range(0, len(group), together):
            shared = group[start : start + together]
            outputs = functions[shared[0][0]].function(np.hstack([runs[run] for run in shared]))
            found |= {run: outputs[:, place * count : (place + 1) * count] for place, run in enumerate(shared)}
    return found
