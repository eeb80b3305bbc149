import sqlite3
import subprocess
import sys
import time
import warnings
from contextlib import closing, suppress
from pathlib import Path

import pytest

import tuner
from tests.circuits import CASES
from tuner.tuning import optuna_storage
from tuner.tuning.problem import Effort

SEARCH = ("tune", str(CASES["transformer2"]), "--storage", "sqlite:///search.db", "--json")


def finished_trials():
    query = "SELECT trial_id, value FROM trials JOIN trial_values USING (trial_id) WHERE state = 'COMPLETE'"
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect("search.db")) as database:
        return set(database.execute(query))
    return set()


def test_a_search_is_shared_and_once_killed_resumes_with_no_trial_lost(cli):
    command = [sys.executable, "-m", "tuner", *SEARCH, "--trials", "100000"]
    searches, deadline = [subprocess.Popen(command) for _ in range(2)], time.monotonic() + 120
    try:
        while len(finished_trials()) < 8 and time.monotonic() < deadline:
            time.sleep(0.05)
        assert [search.poll() for search in searches] == [None, None]
    finally:
        for search in searches:
            search.kill()
            search.wait()
    before = finished_trials()
    assert len(before) >= 8
    recalled = cli(*SEARCH, "--trials", len(before)).json
    assert recalled["evaluations"] < 10
    assert recalled["margin_db"] == pytest.approx(max(value for _, value in before), abs=1e-3)
    cli(*SEARCH, "--trials", len(before) + 3)
    assert len(finished_trials() - before) == 3
    assert before < finished_trials()


@pytest.mark.parametrize("url", ["search.db", "sqlite:///no/such/folder.db", "nonsense://user:secret@/x"])
def test_an_unusable_storage_is_refused(cli, url):
    result = cli("tune", CASES["transformer2"], "--storage", url)
    assert result.exit_code == 2
    assert "sqlite:///search.db" in result.stderr
    assert "secret" not in result.stderr


def test_a_trial_that_another_process_finishes_first_is_no_fault():
    study = optuna_storage.Study("test", 1, None, Effort())

    def objective(trial):
        if trial.number == 0:
            trial.study.tell(trial, 7.0)
        trial.set_user_attr("values", {})
        return [1.0]

    assert list(study.run_trials(3, 0, [], objective)) == [0, 1, 2]
    assert [trial.value for trial in study.finished()] == [7.0, 1.0, 1.0]


@pytest.fixture
def holder(cli):
    """Another program that has the database open."""
    with closing(sqlite3.connect("search.db", isolation_level=None)) as connection:
        yield connection


def stored_tune(progress, **options):
    design = tuner.load(CASES["transformer2"])
    return tuner.tune(design, storage="sqlite:///search.db", trials=4, progress=progress, **options)


def locking(holder, how="BEGIN EXCLUSIVE", when="trial 2 ", on_waiting=lambda: None):
    def progress(share, words):
        if words.startswith(when) and not holder.in_transaction:
            holder.executescript(how)
        if words.startswith("waiting"):
            on_waiting()

    return progress


@pytest.mark.parametrize("how", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM trials"])
def test_a_lock_is_waited_for_and_no_trial_is_lost(holder, how):
    waits = []

    def release_at_the_second_wait():
        waits.append(holder.in_transaction)
        if len(waits) == 2:
            holder.execute("ROLLBACK")

    with warnings.catch_warnings(action="error", category=tuner.TunerWarning):
        assert stored_tune(locking(holder, how, on_waiting=release_at_the_second_wait)).met
    assert waits == [True, True] and len(finished_trials()) == 4
    assert holder.execute("SELECT count(*) FROM trials").fetchone() == (4,)


@pytest.mark.parametrize("how", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "DROP TABLE trial_params"])
def test_a_search_outlives_its_database(holder, monkeypatch, how):
    monkeypatch.setattr(optuna_storage, "LOCKED_SECONDS", 0.1)
    steps = iter([how])
    with pytest.warns(tuner.TunerWarning, match="stayed locked" if "BEGIN" in how else "failed .no such table"):
        result = stored_tune(lambda _, words: words.startswith("trial 2 ") and holder.execute(next(steps, "")))
    assert result.stopped is None
    assert result.margin_db == pytest.approx(tuner.tune(tuner.load(CASES["transformer2"])).margin_db, abs=2e-3)


@pytest.mark.parametrize("line", [("tune", "--trials", 3, "-o", "best.toml"), ("front", "--points", 3)])
def test_a_command_gives_its_result_though_the_database_is_locked_throughout(cli, holder, monkeypatch, line):
    monkeypatch.setattr(optuna_storage, "LOCKED_SECONDS", 0.1)
    holder.execute("BEGIN EXCLUSIVE")
    limits = ("--between", 1, 2) if "front" in line else ()
    result = cli(*line, CASES["coax3-parasitic"], *limits, "--storage", "sqlite:///search.db")
    assert result.exit_code == 0 and "close the program that holds it" in result.stderr
    assert "front" in line or tuner.check(tuner.load("best.toml")).met


def test_ctrl_c_ends_the_wait_with_the_best_so_far(holder):
    def interrupt():
        raise KeyboardInterrupt

    result = stored_tune(locking(holder, "BEGIN IMMEDIATE", on_waiting=interrupt))
    assert result.stopped == "interrupted" and result.met and result.seconds < optuna_storage.LOCKED_SECONDS


def test_the_time_limit_ends_the_wait(holder):
    holder.execute("BEGIN EXCLUSIVE")
    result = stored_tune(None, time_limit=0.5)
    assert result.stopped == "time limit" and result.seconds < optuna_storage.LOCKED_SECONDS


def test_a_file_that_is_no_database_gets_its_own_advice(cli):
    Path("search.db").write_text("notes\n" * 100)
    result = cli(*SEARCH)
    assert result.exit_code == 2 and "name a file that an earlier search made" in result.stderr
