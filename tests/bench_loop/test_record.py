import json
import shutil
import threading

import numpy as np
import pytest

import tuner
from tests.instruments.unit import soon
from tuner.bench_loop import loop
from tuner.bench_loop.tracker import UnitTracker
from tuner.instruments import SweepError
from tuner.instruments.simulated import SimulatedSource


def verdicts(folder):
    return [json.loads(line) for line in (folder / "verdicts.jsonl").read_text(encoding="utf-8").splitlines()]


def test_each_sweep_and_verdict_is_kept_and_a_unit_that_comes_back_goes_on(coax3, tmp_path):
    first = list(tuner.bench(coax3, "simulated:", sweeps=2, log=tmp_path, unit="SN 7"))
    folder, changed = tmp_path / "SN 7", coax3.with_values({"l1": 5.01e-3})
    with (folder / "verdicts.jsonl").open("a") as stream:
        stream.write('{"cut')
    with tuner.bench(changed, "simulated:", log=tmp_path, unit="SN 7") as bench:
        third = bench.sweep()
        bench.new_unit()
        assert (bench.sweep().unit, bench.last.number) == ("unit-1", 1)
    lines = (folder / "verdicts.jsonl").read_text(encoding="utf-8").splitlines()
    assert [json.loads(line)["sweep"] for line in lines if line != '{"cut'] == [1, 2, 3]
    for sweep in (*first, third):
        kept = tuner.read_measurement(sweep.saved)
        np.testing.assert_allclose(kept.s, sweep.measurement.s, atol=1e-12)
        assert kept.one_path
    assert tuner.load(folder / "design.toml").values == coax3.values
    assert tuner.load(folder / "design-2.toml").values == changed.values


def test_a_sweep_is_kept_even_if_its_fit_is_interrupted(coax3, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(UnitTracker, "advise", interrupt)
    with pytest.raises(KeyboardInterrupt), tuner.bench(coax3, "simulated:", log=tmp_path) as bench:
        bench.sweep()
    assert len(tuner.read_measurement(tmp_path / "unit-1" / "sweep-0001.s2p").f) == 401


def test_a_log_that_fails_catches_up_or_is_saved_elsewhere(coax3, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    log, said = tmp_path / "log", []
    bench = tuner.bench(coax3, "simulated:", log=log, notify=said.append)
    log.rmdir()
    log.touch()
    bench.sweep()
    log.unlink()
    bench.sweep()
    assert [line["sweep"] for line in verdicts(log / "unit-1")] == [1, 2]
    assert (log / "unit-1" / "sweep-0001.s2p").exists()
    assert ["kept in memory" in text for text in said] == [True, False]
    shutil.rmtree(log)
    log.touch()
    bench.sweep()
    with pytest.raises(tuner.InputError, match="The rest of the log is in"):
        bench.close()
    (spare,) = tmp_path.glob("tuner-log-*/unit-1")
    assert [line["sweep"] for line in verdicts(spare)] == [3]
    assert (spare / "sweep-0003.s2p").exists()


@pytest.mark.parametrize("name", ["../up", "a/b", "", ".", "NUL", "x" * 81, "a\nb", "C:d"])
def test_a_units_name_stays_inside_the_log(coax3, tmp_path, name):
    with pytest.raises(tuner.InputError, match="cannot be the name of a unit"):
        tuner.bench(coax3, "simulated:", log=tmp_path / "log", unit=name)
    assert list(tmp_path.iterdir()) == []


def test_the_loop_outlasts_a_fault_of_the_analyser_but_a_counted_run_gives_up(coax3, monkeypatch):
    faults, sweep, said = [False, *[True] * 4, False], SimulatedSource._sweep, []

    def flaky(source, stimulus):
        if not faults or faults.pop(0):
            raise SweepError("no reply")
        return sweep(source, stimulus)

    monkeypatch.setattr(SimulatedSource, "_sweep", flaky)
    with tuner.bench(coax3, "simulated:", sweeps=3, notify=said.append) as bench:
        sweeps = iter(bench)
        assert [next(sweeps).number, next(sweeps).number] == [1, 2]
        assert sum("The bench waits" in text for text in said) == 1
        monkeypatch.setattr(loop, "PATIENCE_SECONDS", 0.0)
        with pytest.raises(SweepError):
            next(sweeps)


@pytest.mark.parametrize("source", ["simulated:", "folder"])
def test_another_thread_stops_a_loop_that_waits(coax3, tmp_path, source):
    bench, seen = tuner.bench(coax3, tmp_path if source == "folder" else source), []
    thread = threading.Thread(target=lambda: seen.extend(bench))
    thread.start()
    if source == "folder":
        tuner.simulate(coax3).save(tmp_path / "a.s2p")
    assert soon(lambda: bench.last)
    bench.stop()
    thread.join(10)
    assert not thread.is_alive()
    assert len(seen) == 1
