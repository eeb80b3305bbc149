"""Runs a study's blocks on a Dask cluster. Each task carries all that it needs, so a lost worker loses only time."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from tuner.base.errors import InputError, quoted
from tuner.tolerance.dask_versions import version_mismatch
from tuner.tolerance.monte_carlo import MonteCarlo, Tally

CONNECTING_SECONDS = 3.0
IDLE_SECONDS = 15.0  # for which the cluster may be without a worker
_SECONDS_FOR_A_TASK = 0.5
_LEAST_TASKS, _TASKS_FOR_EACH_THREAD = 16, 3
_SAME_SOFTWARE = "install the same filter-tuner[cluster] on the scheduler and on every worker"


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> MonteCarlo:
    run: MonteCarlo = pickle.loads(packed)
    return run


def _task(packed: bytes, release: str, blocks: range) -> Tally:
    if release != version("filter-tuner"):
        raise ImportError(f"it has filter-tuner {version('filter-tuner')}, not {release}")
    return _unpacked(packed).tally(blocks)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`. What goes wrong with the cluster becomes an InputError."""
    name = f"the Dask scheduler at {quoted(address)}"
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install filter-tuner[cluster]: pip install ".[cluster]" in a clone'
        ) from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # or each error would come with Dask's own tracebacks

    def require_same_versions() -> None:
        """Asked only after a failure, since unlike versions often do work together."""
        if mismatch := version_mismatch(address.strip(), CONNECTING_SECONDS):
            cure = "install the same versions of Python and Dask here, on the scheduler and on every worker"
            raise InputError(f"the cluster at {quoted(address)} runs other software: {mismatch}; {cure}") from None

    try:
        try:
            client = distributed.Client(address.strip(), timeout=CONNECTING_SECONDS, set_as_default=False)
        except Exception as error:
            if type(error) is not OSError:  # which says that nothing answered
                require_same_versions()
            if isinstance(error, OSError):
                cure = "check the address, or start it (dask scheduler)"
                raise InputError(f"{name} cannot be reached; {cure}") from None
            raise InputError(f"{name} cannot be used; give an address such as tcp://127.0.0.1:8786") from None
        try:
            yield client
        except (InputError, MemoryError):
            raise
        except Exception as error:
            require_same_versions()
            if isinstance(error, distributed.KilledWorker):
                fault = f"the workers of {name} keep dying; see their logs, and {_SAME_SOFTWARE}"
            elif isinstance(error, ImportError):
                fault = f"a worker of {name} cannot run the study ({error}); {_SAME_SOFTWARE}"
            elif isinstance(error, OSError | distributed.CancelledError):
                fault = f"{name} was lost midway; see its log, start it again, and run the study again"
            else:
                raise
            raise InputError(fault) from None
        finally:
            client.close(timeout=CONNECTING_SECONDS)
    finally:
        log.setLevel(level)


def _threads(client: Any) -> int:
    if client.status != "running":
        raise ConnectionError
    return sum(client.nthreads().values())


def _result(client: Any, future: Any) -> Tally:
    """Wait for as long as there is a worker."""
    last_seen = time.monotonic()
    while True:
        try:
            future.exception(timeout=0.5)  # waits without fetching, which may take longer
        except TimeoutError:
            last_seen = time.monotonic() if _threads(client) else last_seen
        else:
            tally: Tally = future.result()
            return tally
        if time.monotonic() - last_seen > IDLE_SECONDS:
            address = client.scheduler.address
            raise InputError(f"the Dask scheduler has no workers; start one (dask worker {address})")


def on_cluster(run: MonteCarlo, client: Any) -> Iterator[Tally]:
    """The tallies of all blocks, in order. Only a few tasks are out at a time, so memory does not grow."""
    packed, release = pickle.dumps(run), version("filter-tuner")
    affordable = run.inspector.affordable(_SECONDS_FOR_A_TASK) // run.production.block_size
    stride = max(min(affordable, len(run.blocks) // _LEAST_TASKS), 1)
    waiting: deque[Any] = deque()
    most = _LEAST_TASKS
    for number, start in enumerate(run.blocks[::stride]):
        if number % most == 0:  # workers may have joined
            most = max(_LEAST_TASKS, _TASKS_FOR_EACH_THREAD * _threads(client))
        waiting.append(client.submit(_task, packed, release, run.blocks[start : start + stride], pure=False))
        if len(waiting) >= most:
            yield _result(client, waiting.popleft())
    while waiting:
        yield _result(client, waiting.popleft())
