"""One shape of problem solved again and again, as a search does, with no planning and no new arrays between solves."""

import numpy as np

from tuner.base.arrays import Complexes, Reals
from tuner.solver import nodal
from tuner.solver.buffers import aligned_array
from tuner.solver.lanes import WIDTH
from tuner.solver.multiport import multiport_kernel
from tuner.solver.solver import Solver

_SPARE_DIGITS = 1e8  # the squared coupling may be this much larger than the solver allows: a search needs fewer digits
_NO_DENOMINATOR = np.empty((1, 0), np.complex128)


class RepeatedSolve:
    """Fills `s` (N, F, entries) and, unless `gradient` is off, `ds` (N, G, F, entries), at the frequencies `f` (N, F).

    The caller may change `f` in place, unless it `is_fixed`. There must be at least `WIDTH` frequencies.
    """

    def __init__(
        self, solver: Solver, wrt: tuple[str, ...], f: Reals, *, gradient: bool = True, is_fixed: bool = False
    ) -> None:
        assert f.shape[1] >= WIDTH
        self.solver, self.f, self._wrt = solver, f, wrt if gradient else ()
        square = solver.ports, solver.ports
        self._s, self._ds = (
            aligned_array((*f.shape, *square)),
            aligned_array((len(f), len(self._wrt), f.shape[1], *square)),
        )
        self.s: Complexes = self._s.reshape(*f.shape, solver.ports**2)
        self.ds: Complexes = self._ds.reshape(*self._ds.shape[:3], solver.ports**2)
        is_plain = solver.netlist.reciprocal and not solver.netlist.derived
        self._is_direct = is_plain or not self._wrt
        self._tables = solver.tables(f) if is_fixed or not solver.netlist.tables else None
        self._kernel = nodal.nodal_kernel if solver.ports == 2 else multiport_kernel
        # The program for the derivatives gives S alone too, so a search plans only that one.
        code, slots = solver.nodal_program(wrt if is_plain else ())
        self._code, self._slots = code.copy(), np.append(slots, _SPARE_DIGITS * slots[code[nodal.LARGEST]])
        self._code[nodal.LARGEST] = len(slots)

    def __call__(self, values: Reals) -> None:
        if self._is_direct:
            tables = self.solver.tables(self.f) if self._tables is None else self._tables
            inputs = self.solver.inputs(values)
            if not self._kernel(
                self._code, self._slots, inputs, self.f, tables, self._s, self._ds, _NO_DENOMINATOR, False
            ):
                return
        self._s[...], self._ds[...], _ = self.solver.solve(values, self.f, self._wrt)
