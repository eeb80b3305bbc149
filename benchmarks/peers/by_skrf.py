"""scikit-rf, with the designs stacked along a false frequency axis: a cascade for a ladder, `Circuit` otherwise."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import skrf
from skrf.circuit import Circuit

from benchmarks.peers.work import OHMS, Work, admittance, reflection_and_transmission


def prepare(work: Work) -> Callable[[], np.ndarray]:
    branches, w, is_ladder = work.branches(), 2 * np.pi * work.f, work.is_ladder()
    shape = (work.designs, len(w))
    axis = skrf.Frequency.from_f(np.arange(1, work.designs * len(w) + 1), unit="Hz")
    values = {name: value[:, None] for name, value in work.values.items()}

    def part(ends: tuple[str, str]) -> skrf.Network:
        y = np.broadcast_to(admittance(branches[ends], values, w), shape).ravel()
        if ends[1] == "gnd" and not is_ladder:
            s = (1 - y * OHMS) / (1 + y * OHMS)
        else:
            back, through = reflection_and_transmission(y, is_shunt=ends[1] == "gnd")
            s = np.stack([back, through, through, back], axis=1).reshape(-1, 2, 2)
        return skrf.Network(frequency=axis, s=s, z0=OHMS, name="-".join(ends))

    def run() -> np.ndarray:
        if is_ladder:
            return skrf.network.cascade_list([part(ends) for ends in branches]).s.reshape(*shape, 2, 2)
        nodes = defaultdict(list, {port: [(Circuit.Port(axis, port, OHMS), 0)] for port in ("in", "out")})
        for ends in branches:
            network = part(ends)
            for port in range(network.nports):
                nodes[ends[port]].append((network, port))
        return Circuit(list(nodes.values())).s_external.reshape(*shape, 2, 2)

    return run
