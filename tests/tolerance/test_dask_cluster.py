"""With a real scheduler and real workers, all on the loopback interface."""

import json
import socket
import subprocess
import sys
import time

import pytest

import tuner
from tests.tolerance.designs import tuned

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """Starts a `dask` command, and ends it after the test."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def address_in(path):
    for _ in range(1200):
        try:
            return json.loads(path.read_text(encoding="utf-8"))["address"]
        except (OSError, ValueError):
            time.sleep(0.05)
    raise TimeoutError("the scheduler did not start")


def answer(**options):
    result = tuner.estimate_yield(tuned(), 400_000, seed=5, brief=True, **options)
    return result.to_dict() | {"seconds": 0, "failures": result.tally.failures.tolist()}


def test_a_cluster_from_no_workers_to_no_scheduler(dask, tmp_path, monkeypatch):
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
    local, address = answer(), address_in(tmp_path / "scheduler.json")
    with monkeypatch.context() as patch, pytest.raises(tuner.InputError, match="has no workers"):
        patch.setattr("tuner.tolerance.dask_cluster.IDLE_SECONDS", 0.1)
        answer(scheduler=address)

    workers = [dask("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path) for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
    assert answer(scheduler=address) == local

    assert answer(scheduler=address, progress=lambda share, _: share > 0.2 and workers[0].kill()) == local
    assert workers[0].wait(10) != 0

    monkeypatch.setattr("tuner.tolerance.dask_cluster.CONNECTING_SECONDS", 0.5)
    with pytest.raises(tuner.InputError, match="was lost midway"):
        answer(scheduler=address, progress=lambda share, _: scheduler.kill())


OTHER_VERSION = """
from distributed import versions

def dask_setup(scheduler):
    def unknown(*arguments, **keywords):
        raise TypeError("got an unexpected keyword argument")

    real = versions.get_package_info
    versions.get_package_info = lambda names: real(names) | {{"distributed": "2020.1.0"}}
    scheduler.{}[{!r}] = unknown
"""


@pytest.mark.filterwarnings("ignore:Mismatched versions")
@pytest.mark.parametrize("change", [("handlers", "identity"), ("stream_handlers", "update-graph")])
def test_a_cluster_of_another_version_is_named_as_that(dask, tmp_path, monkeypatch, change):
    """Simulated: as a real one does, the scheduler fails on the first greeting or on the first task."""
    (tmp_path / "other.py").write_text(OTHER_VERSION.format(*change), encoding="utf-8")
    dask("scheduler", "--port", 0, "--scheduler-file", "scheduler.json", "--preload", "other.py")
    address = address_in(tmp_path / "scheduler.json")
    with pytest.raises(
        tuner.InputError, match=f"scheduler has Dask 2020.1.0, and this computer has {distributed.__version__}"
    ):
        answer(scheduler=address)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("tuner.tolerance.dask_cluster.CONNECTING_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, and never listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(tuner.InputError, match=f'"{address}" cannot be reached'):
            answer(scheduler=address)


@pytest.mark.parametrize("address", ["", " ", "tpc://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(tuner.InputError, match="such as tcp://"):
        answer(scheduler=address)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(tuner.InputError, match=r"filter-tuner\[cluster\]"):
        answer(scheduler="tcp://127.0.0.1:1")
