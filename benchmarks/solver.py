"""The solver beside its peers, on one thread; then its gradient, and how its time grows."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from benchmarks.harness import Figure, seconds, spread, time_ratios
from benchmarks.peers import by_numpy
from benchmarks.peers.work import Work
from benchmarks.peers.worker import Peer
from benchmarks.workloads import batch, named, ours, overlapping

CIRCUITS = ("ladder", "bridged", "coax9-overlap")
# A slow peer solves only so many of the thousand designs, and its time is scaled.
PEERS = {"skrf": ("scikit-rf", 8), "ngspice": ("ngspice", 100), "sax": ("SAX", 96), "paramrf": ("ParamRF", 96)}
ROUNDS = 5


def _require_same(name: str, theirs: np.ndarray, work: Work) -> None:
    mine = np.reshape(ours(work)(), (work.designs, -1, 2, 2))[..., : theirs.shape[-1]]
    if not abs(theirs - mine).max() < 1e-6:
        raise AssertionError(f"{name} gives another S, off by {abs(theirs - mine).max():.1e}")


def against_numpy() -> Iterator[Figure]:
    for circuit in CIRCUITS:
        for designs in (1000, 1):
            work, label = batch(named(circuit), designs), f"{circuit}, {designs} × 401"
            baseline, mine = by_numpy.prepare(work), ours(work)
            _require_same("NumPy", baseline(), work)
            yield spread(f"{label}: NumPy / ours", time_ratios(baseline, mine, ROUNDS), "×")
            times = [1e9 * seconds(mine) / (designs * 401) for _ in range(ROUNDS)]
            yield spread(f"{label}: ours", times, "ns a point", "lower")


def _ceiling() -> Iterator[Figure]:
    s = np.empty((1000, 401, 2, 2), complex)
    ratios = time_ratios(by_numpy.prepare(batch(named("ladder"))), lambda: s.fill(1j), ROUNDS)
    yield spread("ladder, 1000 × 401: NumPy / only writing the result", ratios, "×")


def _against_peers() -> Iterator[Figure]:
    for module, (name, most) in PEERS.items():
        with closing(Peer(module)) as peer:
            for circuit, designs in ((circuit, designs) for circuit in CIRCUITS for designs in (1000, 1)):
                work = batch(named(circuit), designs)
                share, mine = work.part(slice(most)), ours(work)
                answer = peer.ask(share)
                if isinstance(answer, str):
                    yield Figure(f"{name} / ours", None, note=answer)
                    break
                _require_same(name, answer, share)
                ratios = [peer.ask(None) * designs / share.designs / seconds(mine) for _ in range(ROUNDS)]
                yield spread(f"{circuit}, {designs} × 401: {name} / ours", ratios, "×")


def gradients() -> Iterator[Figure]:
    for circuit in (*CIRCUITS, "coax12-ladder"):
        for designs in (1, 100):
            work = batch(named(circuit), designs)
            name = f"{circuit}, {designs} × 401: gradient by all {len(work.tables['parameters'])} parameters"
            yield spread(name, time_ratios(ours(work, gradient=True), ours(work)), "solves", "lower")


def _growth() -> Iterator[Figure]:
    for order in (3, 6, 12, 20, 30):
        mine = ours(batch(overlapping(order), 200))
        mine()
        times = [1e9 * seconds(mine) / (200 * 401 * order) for _ in range(ROUNDS)]
        yield spread(f"order {order} with short strays", times, "ns a point and resonator", "lower")
    for circuit in ("bridged", "coax9-overlap"):
        usual = ours(batch(named(circuit)))
        for name, shape in (("designs", (10_000, 401)), ("frequencies", (1000, 4010))):
            ratios = time_ratios(ours(batch(named(circuit), *shape)), usual, 3)
            yield spread(f"{circuit}: ten times the {name}", ratios, "× the time", "lower")


def run() -> Iterator[Figure]:
    for part in (against_numpy, _ceiling, gradients, _growth, _against_peers):
        yield from part()
