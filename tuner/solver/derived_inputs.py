"""The kernels' inputs that come from field solutions: coefficients, and their slopes by the parameters."""

from collections.abc import Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.microstrip.complex_step import STEP, carried
from tuner.solver.netlist import Derived, Netlist


def derived_inputs(netlist: Netlist, values: Reals, wrt: Sequence[str]) -> Reals:
    """A column for each of `netlist.names_with_slopes(wrt)`, for `values` (N, P)."""
    named, blocks, start = dict(zip(netlist.circuit.parameters, values.T, strict=True)), [values.T], values.shape[1]
    slopes: dict[str, list[Reals]] = {name: [] for name in wrt}
    for derived in netlist.derived:
        arguments, stop = np.empty((len(derived.arguments), len(values))), start + len(derived.outputs)
        for row, argument in zip(arguments, derived.arguments, strict=True):
            row[:] = argument.evaluate(named)
        movers = [name for name in slopes if any(name in argument.names for argument in derived.arguments)]
        outputs, changes = (
            _with_slopes(derived, arguments, named, movers) if movers else (derived.function(arguments), [])
        )
        blocks.append(outputs)
        for name, change in zip(movers, changes, strict=True):
            slopes[name].append(change[[at - start for at in netlist.moved[name].values() if start <= at < stop]])
        start = stop
    return np.ascontiguousarray(np.concatenate(blocks + [block for name in wrt for block in slopes[name]]).T)


def _with_slopes(
    derived: Derived, arguments: Reals, named: dict[str, Reals], wrt: Sequence[str]
) -> tuple[Reals, Sequence[Reals]]:
    """The outputs (O, N), and their slopes by each of `wrt`."""
    count = arguments.shape[1]
    steps = np.zeros((len(wrt), *arguments.shape))
    for step, name in zip(steps, wrt, strict=True):
        for row, argument in zip(step, derived.arguments, strict=True):
            if name in argument.names:
                row[:] = STEP * argument.derivative(name).evaluate(named)
    if count == 1:  # nearly all of the time is Python's, so one call serves all
        found = derived.function(carried(arguments, steps[:, :, 0].T))
        return found.real[:, :1], list(found.imag.T[:, :, None] / STEP)
    return derived.function(arguments), [derived.function(carried(arguments, step)).imag / STEP for step in steps]
