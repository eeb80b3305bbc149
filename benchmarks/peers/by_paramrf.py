"""ParamRF with parts of our own: an ABCD cascade for a ladder, and its nodal solver otherwise."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
import pmrf
from pmrf.models import Cascade, Circuit, GlobalNodalCircuitSolver, Ground, Model, Port

from benchmarks.peers.jitted import batched
from benchmarks.peers.work import Work, admittance


def _matrix(*entries: Any) -> Any:
    return jnp.stack(jnp.broadcast_arrays(*entries), axis=-1).reshape(-1, 2, 2)


class _Shunt(Model):
    value: jnp.ndarray

    def a(self, freq: pmrf.Frequency) -> jnp.ndarray:
        return _matrix(1, 0, self.value, 1)


class _Series(Model):
    value: jnp.ndarray

    def a(self, freq: pmrf.Frequency) -> jnp.ndarray:
        return _matrix(1, 1 / self.value, 0, 1)


class _Branch(Model):
    value: jnp.ndarray

    def y(self, freq: pmrf.Frequency) -> jnp.ndarray:
        return _matrix(self.value, -self.value, -self.value, self.value)


def prepare(work: Work) -> Callable[[], np.ndarray]:
    branches, frequency, w = work.branches(), pmrf.Frequency.from_f(work.f, unit="Hz"), jnp.asarray(2 * np.pi * work.f)

    def one_design(values: dict[str, Any]) -> Any:
        y = {ends: admittance(elements, values, w, jnp) for ends, elements in branches.items()}
        if work.is_ladder():
            return Cascade([(_Shunt if "gnd" in ends else _Series)(y[ends]) for ends in y], method="a").s(frequency)
        nodes = defaultdict(list, {"in": [(Port(), 0)], "out": [(Port(), 0)], "gnd": [(Ground(), 0)]})
        for ends in y:
            branch = _Branch(y[ends])
            for port, node in enumerate(ends):
                nodes[node].append((branch, port))
        return Circuit(list(nodes.values()), solver=GlobalNodalCircuitSolver()).s(frequency)

    return batched(work, one_design)
