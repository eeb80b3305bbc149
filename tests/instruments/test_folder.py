import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.instruments.unit import s_of_unit, soon
from tuner.instruments import Stimulus, Stopped, SweepError, folder, open_source

F = np.linspace(140e6, 150e6, 41)


def touchstone(turn=0.0, *, one_path=False):
    s = s_of_unit(F, turn=turn) * [1, not one_path]
    rows = np.column_stack([F, s.mT.reshape(-1, 4).view(float)])
    return "# Hz S RI R 50\n" + "".join(" ".join(f"{number:.9e}" for number in row) + "\n" for row in rows)


def is_the_unit(sweep, turn=0.0):
    return sweep.s == pytest.approx(s_of_unit(F, turn=turn), abs=1e-8)


@pytest.fixture
def told():
    return []


@pytest.fixture
def watched(tmp_path, told):
    with open_source(tmp_path, timeout=10, notify=told.append) as source:
        yield source


@pytest.fixture
def pool():
    with ThreadPoolExecutor() as executor:
        yield executor


def test_each_saving_is_given_once_and_the_oldest_first(tmp_path):
    (tmp_path / "yesterday.s2p").write_text(touchstone(0.05))
    with open_source(str(tmp_path), timeout=0.2) as source:
        for name, turn in (("z.s2p", 0.01), ("a.S2P", 0.02)):
            (tmp_path / name).write_text(touchstone(turn))
            os.utime(tmp_path / name, (1e9, 1e9 + 1000 * turn))  # the analyser's clock may be anything
        assert is_the_unit(source.sweep(), 0.01)
        assert is_the_unit(source.sweep(), 0.02)
        (tmp_path / "z.s2p").write_text(touchstone(one_path=True))
        again = source.sweep()
        assert (again.name, again.one_path) == (str(tmp_path / "z.s2p"), True)
        (tmp_path / "z.s2p").rename(tmp_path / "kept.s2p")
        for name in ("screen.png", ".unit.s2p", "~$unit.csv", "unit.s2p.part"):
            (tmp_path / name).write_text(touchstone())
        (tmp_path / "more.s2p").mkdir()
        with pytest.raises(SweepError, match=r"no new sweep was saved here within 0\.2 s"):
            source.sweep()


def test_a_file_from_after_the_start_is_new(tmp_path):
    for name, age in (("old.s2p", 60), ("new.s2p", 1), ("wrong-clock.s2p", -3600)):
        (tmp_path / name).write_text(touchstone())
        os.utime(tmp_path / name, (time.time() - age,) * 2)
    with open_source(tmp_path, since=time.time() - 30, timeout=0.2) as source:
        assert source.sweep().name.endswith("new.s2p")
        with pytest.raises(SweepError):
            source.sweep()


WHOLE = touchstone(0.01)


@pytest.mark.parametrize("cut", [0, 15, WHOLE.index("\n", 3000) + 1, 3000, len(WHOLE) - 2])
@pytest.mark.parametrize("has_history", [False, True])
def test_a_half_written_file_is_waited_for(tmp_path, watched, told, pool, monkeypatch, cut, has_history):
    band = Stimulus(140e6, 150e6)
    if has_history:
        (tmp_path / "first.s2p").write_text(touchstone())
        watched.sweep(band)
    monkeypatch.setattr(folder, "DOUBTFUL_SECONDS", 60)
    (tmp_path / "unit.s2p").write_text(WHOLE[:cut])
    waiting = pool.submit(watched.sweep, band)
    time.sleep(0.2)
    with (tmp_path / "unit.s2p").open("a") as stream:
        stream.write(WHOLE[cut:])
    assert is_the_unit(waiting.result(), 0.01)
    assert told == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_file_that_is_still_open_is_waited_for_but_not_for_ever(tmp_path, watched, pool, monkeypatch):
    monkeypatch.setattr(folder, "DOUBTFUL_SECONDS", 0)
    waiting, cut = pool.submit(watched.sweep), WHOLE.index("\n", 3000) + 1
    with (tmp_path / "unit.s2p").open("w") as stream:
        print(WHOLE[:cut], end="", file=stream, flush=True)
        time.sleep(0.3)
        stream.write(WHOLE[cut:])
    assert is_the_unit(waiting.result(), 0.01)
    monkeypatch.setattr(folder, "HELD_OPEN_SECONDS", 0.1)
    with (tmp_path / "held.s2p").open("w") as stream:
        print(WHOLE, end="", file=stream, flush=True)
        assert watched.sweep().name.endswith("held.s2p")


def test_a_bad_file_is_told_once_and_the_watch_goes_on(tmp_path, watched, told, pool):
    (tmp_path / "unit.s2p").write_text(WHOLE[:3000])
    waiting = pool.submit(watched.sweep)
    assert soon(lambda: told)
    (tmp_path / "unit.s2p").write_text(WHOLE)
    assert is_the_unit(waiting.result(), 0.01)
    assert len(told) == 1
    assert "unit.s2p:22: " in told[0]


def test_a_table_is_read_with_its_options(tmp_path):
    with open_source(tmp_path, columns="MHz,S21:dB", timeout=10) as source:
        (tmp_path / "trace.csv").write_text("140,-20\n145,-1\n150,-40\n")
        sweep = source.sweep(Stimulus(to_hz=150e6))
    assert np.abs(sweep.s[:, 1, 0]) == pytest.approx([0.1, 0.891251, 0.01])
    assert not sweep.has_phase


def test_a_folder_that_vanishes_and_comes_back(tmp_path):
    (share := tmp_path / "share").mkdir()
    with open_source(share, timeout=10) as source:
        share.rmdir()
        with pytest.raises(SweepError, match="check that it is still there"):
            source.sweep()
        share.mkdir()
        (share / "unit.s2p").write_text(touchstone())
        assert is_the_unit(source.sweep(Stimulus(to_hz=150e6)))


def test_it_is_closed_from_another_thread(watched, pool):
    waiting = pool.submit(watched.sweep)
    time.sleep(0.05)
    watched.close()
    with pytest.raises(Stopped):
        waiting.result(timeout=5)
