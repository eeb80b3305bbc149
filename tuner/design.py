"""The `Design`: a circuit that can be loaded, solved and saved."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.argument_types import public_class
from tuner.base.arrays import Complexes, Reals
from tuner.base.errors import InputError, InputTypeError, quoted
from tuner.base.files import PathLike, Text, write_atomically
from tuner.base.toml_tables import parse_toml, toml_file
from tuner.circuit.circuit import Circuit, SourceFile
from tuner.circuit.design_reader import parse_circuit
from tuner.circuit.plausibility import warn_of_typos

if TYPE_CHECKING:
    import skrf

    from tuner.solver.solver import Solver

MAX_S_MATRICES = 100_000_000  # designs × frequencies × (1 + derivatives), of a two-port: 6.4 GB of results


@public_class
class Design(Circuit):
    """A circuit of P ports, its parameters and its mask. Immutable, and in SI units."""

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> Self:
        """A design from the tables of a design file, given as dicts and lists."""
        return parse_circuit(cls, tables)

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """A design from the text of a design file. Saving it keeps that text's comments."""
        return parse_circuit(cls, parse_toml(text), SourceFile(Text(text), None, Path.cwd()))

    def to_toml(self) -> str:
        """The text that `save` would write in the current folder."""
        from tuner.circuit.design_writer import design_text

        return design_text(self, Path.cwd()).content

    def save(self, path: PathLike) -> None:
        """Write the design file: the one that it came from, with only the values changed."""
        from tuner.circuit.design_writer import design_text

        write_atomically(path, design_text(self, Path(path).absolute().parent).encoded())

    def with_values(self, values: Mapping[str, float]) -> Self:
        moved = super().with_values(values)
        if "solver" in self.__dict__:
            moved.__dict__["solver"] = self.solver  # a plan does not depend on values
        return moved

    @cached_property
    def solver(self) -> "Solver":
        """For the package's own inner loops; not a promised interface."""
        from tuner.solver.solver import Solver

        return Solver(self)

    @cached_property
    def row(self) -> Reals:
        """The present values as the solver takes them, (1, P). Copy it to change it."""
        return np.array([[parameter.value for parameter in self.parameters.values()]], dtype=np.float64)

    def s(self, f: ArrayLike, values: Mapping[str, ArrayLike] | None = None) -> Complexes:
        """The S-parameters (F, P, P) at the frequencies `f` in Hz.

        `values` overrides parameters, in SI units. With arrays of N values each, the result is (N, F, P, P).
        """
        frequencies = frequencies_of(f)
        rows, shape = self._rows(values, len(frequencies))
        s = self.solver.s(rows, frequencies)
        return s.reshape(*shape, *s.shape[1:]) if shape else s[0]

    def gradient(
        self, f: ArrayLike, values: Mapping[str, ArrayLike] | None = None, *, wrt: Sequence[str] | None = None
    ) -> tuple[Complexes, Complexes]:
        """S as from `s`, and its derivatives (G, F, P, P) by the G parameters `wrt`: all, in order, by default."""
        frequencies, names = frequencies_of(f), self.solver.names
        if wrt is not None:
            names = (wrt,) if isinstance(wrt, str) else tuple(wrt)
            self.require_parameters(names)
        rows, shape = self._rows(values, len(frequencies) * (1 + len(names)))
        s, ds, _ = self.solver.solve(rows, frequencies, names)
        return (s.reshape(*shape, *s.shape[1:]), ds.reshape(*shape, *ds.shape[1:])) if shape else (s[0], ds[0])

    def network(self, f: "ArrayLike | skrf.Frequency") -> "skrf.Network":
        """The response at the frequencies `f` in Hz, as a scikit-rf network."""
        import skrf

        hertz = frequencies_of(f.f if isinstance(f, skrf.Frequency) else f)
        frequency, z0 = skrf.Frequency.from_f(hertz, unit="Hz"), np.tile(self.impedances, (len(hertz), 1))
        return skrf.Network(frequency=frequency, s=self.s(hertz), z0=z0, name=self.title)

    def _rows(self, values: Mapping[str, ArrayLike] | None, points: int) -> tuple[Reals, tuple[int, ...]]:
        """The solver's rows for these overrides, and the shape that they share."""
        if not values:
            self._require_room(points)
            return self.row, ()
        self.require_parameters(values)
        if all(isinstance(value, float) and math.isfinite(value) for value in values.values()):
            self._require_room(points)
            rows, columns = self.row.copy(), self.solver.columns
            for name, value in values.items():  # an optimiser's call, in a third of the time
                rows[0, columns[name]] = value
            return rows, ()
        try:
            arrays = [np.asarray(value, dtype=np.float64) for value in values.values()]
            shapes = {array.shape for array in arrays}
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except (TypeError, ValueError):
            cure = "each value must be a number in SI units, or an array as long as the others"
            raise InputTypeError(cure) from None
        rows = np.empty((*shape, len(self.parameters)))
        self._require_room(points * (rows.size // len(self.parameters)))
        rows[...] = self.row[0]
        for name, array in zip(values, arrays, strict=True):
            rows[..., self.solver.columns[name]] = array
        if not np.isfinite(rows).all():
            name = next(name for name, array in zip(values, arrays, strict=True) if not np.isfinite(array).all())
            raise InputError(f"a value of {quoted(name)} is not finite; give numbers in SI units")
        return rows.reshape(-1, len(self.parameters)), shape

    def _require_room(self, points: int) -> None:
        if points > (most := 4 * MAX_S_MATRICES // max(len(self.ports), 2) ** 2):
            raise InputError(f"{points:,} S-matrices in one call are over the limit of {most:,}; split the call")


def frequencies_of(f: ArrayLike) -> Reals:
    try:
        frequencies = np.ascontiguousarray(f, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputTypeError("frequencies must be numbers in Hz") from None
    if frequencies.ndim != 1:
        raise InputError(f"the frequencies have {frequencies.ndim} axes; give a flat array, in Hz")
    return frequencies if frequencies.flags.writeable else frequencies.copy()  # or Numba would compile again


def require_design(design: object) -> Design:
    if not isinstance(design, Design):
        cure = "read the file with tuner.load" if isinstance(design, str | Path) else "for a result, pass its .design"
        raise InputTypeError(f"a Design is needed, not a {type(design).__name__}; {cure}")
    return design


def load(path: PathLike) -> Design:
    """Read a design file."""
    with toml_file(path) as (tables, text):
        design = parse_circuit(Design, tables, SourceFile(text, str(path), Path(path).absolute().parent))
    warn_of_typos(design)
    return design
