"""The solver on one thread, beside its peers and the last release; then its gradient, and how its time grows."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import count

import numpy as np

import tuner
from benchmarks.harness import Figure, seconds, spread, time_ratios
from benchmarks.peers import by_numpy
from benchmarks.peers.work import Work
from benchmarks.peers.worker import Peer
from benchmarks.public_call import first_response, ours, warm_seconds
from benchmarks.release import RELEASE, Release
from benchmarks.workloads import batch, named, overlapping
from tests.reference import tables_of

CIRCUITS = ("ladder", "bridged", "coax9-overlap")
LADDERS_OF_ARMS = ("notch3", "bandstop5", "ellip_bp5", "ellip_hp11")
ALL = (*LADDERS_OF_ARMS, *CIRCUITS, "coax12-ladder", "coax6-nested", "lowpass7", "transformer3", "cm_8p4z_folded")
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


def _writing(matrices: int) -> Callable[[], object]:
    """Only writing so many S-matrices for each point of 1000 × 401, to memory that is already mapped."""
    result = np.empty((1000, matrices, 401, 2, 2), complex)
    return lambda: result.fill(1j)


def _against_writing() -> Iterator[Figure]:
    write = _writing(1)
    ratios = time_ratios(by_numpy.prepare(batch(named("ladder"))), write, ROUNDS)
    yield spread("ladder, 1000 × 401: NumPy / only writing the result", ratios, "×")
    for circuit in ALL:
        ratios = time_ratios(ours(batch(named(circuit))), write, ROUNDS)
        yield spread(f"{circuit}, 1000 × 401: ours / only writing the result", ratios, "×", "lower")


def _against_peers() -> Iterator[Figure]:
    fastest: dict[str, Figure] = {}
    for module, (name, most) in PEERS.items():
        with closing(Peer(module)) as peer:
            for circuit, designs in ((circuit, designs) for circuit in CIRCUITS for designs in (1000, 1)):
                work, label = batch(named(circuit), designs), f"{circuit}, {designs} × 401"
                share, mine = work.part(slice(most)), ours(work)
                answer = peer.ask(share)
                if isinstance(answer, str):
                    yield Figure(f"{name} / ours", None, note=answer)
                    break
                _require_same(name, answer, share)
                ratios = [peer.ask(None) * designs / share.designs / seconds(mine) for _ in range(ROUNDS)]
                yield (figure := spread(f"{label}: {name} / ours", ratios, "×"))
                if label not in fastest or figure.value < fastest[label].value:
                    fastest[label] = figure._replace(name=f"{label}: the fastest peer / ours", note=name)
    yield from fastest.values()


def against_release() -> Iterator[Figure]:
    with Release() as release:
        if release.absent:
            yield Figure(f"release {RELEASE} / ours", None, note=release.absent)
            return

        def figure(label: str, work: Work, *, gradient: bool = False) -> Figure:
            _require_same("the release", release.call(first_response, work), work.part(slice(1)))
            ratios = [release.call(warm_seconds, work, gradient) / warm_seconds(work, gradient) for _ in range(ROUNDS)]
            return spread(f"{label}: release {RELEASE} / ours", ratios, "×")

        batches = {circuit: figure(f"{circuit}, 1000 × 401", batch(named(circuit))) for circuit in ALL}
        yield from batches.values()
        mean = statistics.geometric_mean(batches[circuit].value for circuit in LADDERS_OF_ARMS)
        yield Figure(f"{', '.join(LADDERS_OF_ARMS)}: geometric mean of those", mean, "×")
        for circuit in CIRCUITS:
            yield figure(f"{circuit}, 1 × 401", batch(named(circuit), 1))
            yield figure(f"{circuit}, gradient of 100 × 401", batch(named(circuit), 100), gradient=True)


def gradients() -> Iterator[Figure]:
    for circuit in ALL:
        for designs in (1, 1000):
            work = batch(named(circuit), designs)
            label, solve, parameters = f"{circuit}, {designs} × 401", ours(work), len(work.tables["parameters"])
            ratios = time_ratios(ours(work, gradient=True), solve, ROUNDS)
            yield spread(f"{label}: gradient by all {parameters} parameters", ratios, "solves", "lower")
        ratios = time_ratios(_writing(1 + parameters), solve, ROUNDS)
        yield spread(f"{label}: only writing that gradient", ratios, "solves", "lower")


def _microstrip() -> Iterator[Figure]:
    """Each call has new dimensions, as in a search, so that no field solution is remembered."""
    work, calls = batch(tables_of(tuner.example("hairpin3")), 1), count()
    design = tuner.Design.from_dict(work.tables)

    def moved() -> dict[str, float]:
        return {name: design.values[name] * (1 + 1e-9 * next(calls)) for name in work.values}

    ratios = time_ratios(
        lambda: design.gradient(work.f, moved(), wrt=[*work.values]), lambda: design.s(work.f, moved())
    )
    yield spread(f"hairpin3, 1 × 401: gradient by its {len(work.values)} tuned dimensions", ratios, "solves", "lower")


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
    for part in (against_numpy, _against_writing, _against_peers, against_release, gradients, _microstrip, _growth):
        yield from part()
