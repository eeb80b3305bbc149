"""SAX with its `fg` backend: a chain of two-ports for a ladder, with ideal junctions where more meet."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise, product
from typing import Any

import jax.numpy as jnp
import numpy as np
import sax

from benchmarks.peers.jitted import batched
from benchmarks.peers.work import Work, admittance, reflection_and_transmission


def _two_port(is_shunt: bool) -> Callable[..., Any]:
    def model(y: Any = 1.0) -> sax.SDict:
        back, through = reflection_and_transmission(y, is_shunt=is_shunt)
        return {("a", "a"): back, ("b", "b"): back, ("a", "b"): through, ("b", "a"): through}

    return model


def _tee() -> sax.SDict:
    return {(i, j): 2 / 3 - (i == j) for i, j in product("abc", repeat=2)}


def _netlist(work: Work) -> dict[str, Any]:
    """At each node, what arrives is joined to what leaves through that node's shunt and a tee for each bridge."""
    instances, connections, ports, arms, inline = {}, {}, {}, defaultdict(list), defaultdict(list)
    for start, end in work.branches():
        name = f"{start}_{end}"
        instances[name] = {"component": "shunt" if end == "gnd" else "series"}
        if end == "gnd":
            inline[start].append(name)
        else:
            arms[start].append(f"{name},a")
            arms[end].append(f"{name},b")
    for node in work.nodes():
        ends = arms[node] + ([node] if node in ("in", "out") else [])
        for number, arm in enumerate(ends[1:-1]):
            instances[f"{node}_tee{number}"], connections[f"{node}_tee{number},c"] = {"component": "tee"}, arm
            inline[node].append(f"{node}_tee{number}")
        row = [ends[0], *(f"{name},{side}" for name in inline[node] for side in "ab"), ends[-1]]
        for left, right in list(pairwise(row))[::2]:
            (ports if right == node else connections)[right] = left
    return {"instances": instances, "connections": connections, "ports": ports}


def prepare(work: Work) -> Callable[[], np.ndarray]:
    models = {"series": _two_port(False), "shunt": _two_port(True), "tee": _tee}
    circuit, _ = sax.circuit(_netlist(work), models, backend="fg")
    branches, w = work.branches(), jnp.asarray(2 * np.pi * work.f)

    def one_design(values: dict[str, Any]) -> Any:
        s = circuit(**{"_".join(ends): {"y": admittance(parts, values, w, jnp)} for ends, parts in branches.items()})
        return jnp.stack([s[pair] for pair in product(("in", "out"), repeat=2)], axis=-1).reshape(-1, 2, 2)

    return batched(work, one_design)
