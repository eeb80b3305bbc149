"""The call that is timed. It needs only the public interface, so the last release can run it too."""

from collections.abc import Callable

import tuner
from benchmarks.harness import seconds
from benchmarks.peers.work import Work


def ours(work: Work, *, gradient: bool = False) -> Callable[[], object]:
    """One design is given as plain numbers, as an optimiser would give it."""
    design = tuner.Design.from_dict(work.tables)
    values = work.values if work.designs > 1 else {name: float(value[0]) for name, value in work.values.items()}
    call = design.gradient if gradient else design.s
    return lambda: call(work.f, values)


def warm_seconds(work: Work, gradient: bool) -> float:
    call = ours(work, gradient=gradient)
    call()
    return seconds(call)


def first_response(work: Work) -> object:
    return ours(work.part(slice(1)))()
