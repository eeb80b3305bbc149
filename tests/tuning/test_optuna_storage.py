import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import optuna
import pytest

from tests.circuits import CASES
from tuner.tuning.optuna_storage import run_trials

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
    study = optuna.create_study(direction="maximize")

    def objective(trial):
        if trial.number == 0:
            study.tell(trial, 7.0)
        trial.set_user_attr("values", {})
        return [1.0]

    assert list(run_trials(study, 3, 0, [], objective)) == [0, 1, 2]
    assert [trial.value for trial in study.trials] == [7.0, 1.0, 1.0]
