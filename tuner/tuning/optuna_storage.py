"""Optuna studies that can be stopped, resumed, and shared by several processes, and that outlive their database."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np
import optuna
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from tuner.base.errors import InputError, TunerWarning
from tuner.tuning.fingerprint import fingerprint
from tuner.tuning.problem import Effort, Problem
from tuner.tuning.sqlite_waiting import StillLocked, waiting_connection
from tuner.tuning.standard_values import StandardValues

LOCKED_SECONDS = 30.0  # for which another program may hold the database
_OPENING_TRIES = 4
_CURES = {
    "readonly": "allow writing to the file and its folder, or name another file",
    "not a database": "name a file that an earlier search made, or a new one, such as sqlite:///search.db",
    "malformed": "the file is damaged, so name a new one, such as sqlite:///search.db",
    "unable to open": "check that its folder exists and can be written, or name another, such as sqlite:///search.db",
    "is full": "free some space on its disk",
}


def _database_errors() -> tuple[type[Exception], ...]:
    from sqlalchemy.exc import SQLAlchemyError

    return SQLAlchemyError, optuna.exceptions.StorageInternalError, StillLocked


def _cause(error: BaseException) -> str:
    """The database's own words. The URL may hold a password, so it is not repeated."""
    original = getattr(error, "orig", None) or getattr(error.__cause__, "orig", None)
    return str(original or type(error).__name__).splitlines()[0][:120]


def _unusable(error: Exception) -> InputError:
    cause = _cause(error)
    cures = (cure for words, cure in _CURES.items() if words in cause)
    cure = next(cures, "give a database URL, such as sqlite:///search.db")
    return InputError(f"the storage cannot be used ({cause}); {cure}")


class Study:
    """Trials in `storage`, or in memory. If the storage stays locked, or fails midway, they go on in memory."""

    def __init__(self, name: str, objectives: int, storage: str | None, effort: Effort) -> None:
        self._name, self._directions, self._effort = name, [StudyDirection.MAXIMIZE] * objectives, effort
        self._seen: list[FrozenTrial] = []
        self._share, self._patience = 0.0, LOCKED_SECONDS
        self._database: optuna.storages.RDBStorage | None = None
        try:
            self._study = self._opened(storage)
        except StillLocked as error:
            self._leave_storage(error)
        except _database_errors() as error:
            raise _unusable(error) from None
        except ImportError as error:
            raise _unusable(error) from None

    def _opened(self, url: str | None, tries: int = _OPENING_TRIES) -> optuna.Study:
        from sqlalchemy.exc import IntegrityError, OperationalError

        try:
            if isinstance(url, str) and url.startswith(("sqlite:", "sqlite+pysqlite:")):
                self._database = optuna.storages.RDBStorage(
                    url, {"connect_args": waiting_connection(self._keep_waiting)}
                )
            return optuna.create_study(
                study_name=self._name, storage=self._database or url, directions=self._directions, load_if_exists=True
            )
        except (IntegrityError, OperationalError):
            if tries == 1:
                raise
            time.sleep(0.3)  # another process may be creating the same tables
            return self._opened(url, tries - 1)

    def _keep_waiting(self, seconds: float) -> bool:
        if seconds >= self._patience:
            return False
        self._effort.spend(0)  # the time limit holds here too
        self._effort.report(self._share, "waiting for the database, which another program has locked")
        return True

    def _copy_in_memory(self) -> optuna.Study:
        study = optuna.create_study(directions=self._directions)
        study.add_trials(self._seen)
        return study

    def _leave_storage(self, error: Exception) -> None:
        if isinstance(error, StillLocked):
            fault, cure = f"stayed locked for {self._patience:g} s", "close the program that holds it"
        else:
            fault, cure = f"failed ({_cause(error)})", "mend it"
        outcome = "so the search goes on without it, and the trials from here on are not stored"
        warnings.warn(f"the database {fault}, {outcome}; {cure} before the next search", TunerWarning, stacklevel=1)
        self._study = self._copy_in_memory()

    def close(self) -> None:
        if self._database is not None:
            self._database.engine.dispose()

    def finished(self) -> list[FrozenTrial]:
        try:
            self._seen = self._study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        except _database_errors() as error:
            self._leave_storage(error)
        return self._seen

    def best_trials(self) -> list[FrozenTrial]:
        """The finished trials that no other beats in every objective."""
        return self._copy_in_memory().best_trials if self.finished() else []

    def run_trials(
        self, count: int, seed: int, first: Sequence[dict[str, Any]], objective: Callable[[optuna.Trial], list[float]]
    ) -> Iterator[int]:
        """Run trials, the given ones first, until there are `count` finished ones; yields how many there are."""
        is_new, has_first = not self.finished(), None
        while (done := len(self.finished())) < count:
            self._share = done / count
            yield done
            try:
                if is_new and has_first is not self._study:
                    has_first = self._study
                    for parameters in first[done:]:
                        self._study.enqueue_trial(parameters)
                self._run_trial(seed, objective)
            except _database_errors() as error:
                self._leave_storage(error)

    def _run_trial(self, seed: int, objective: Callable[[optuna.Trial], list[float]]) -> None:
        study = self._study
        trial = study.ask()
        # A seed for each trial keeps a resumed or a parallel search from repeating the first one's draws.
        study.sampler = optuna.samplers.TPESampler(
            seed=int(np.random.default_rng([seed, trial.number]).integers(2**31)), multivariate=False
        )
        try:
            study.tell(trial, objective(trial), skip_if_finished=True)
        except optuna.exceptions.UpdateFinishedTrialError:
            return  # SQLite locks no rows, so another process took the same waiting trial, and was quicker
        except BaseException:
            patience, self._patience = self._patience, 0.0  # whoever stops the search does not want to wait
            with suppress(*_database_errors()):
                study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            self._patience = patience
            raise


@contextmanager
def open_study(problem: Problem, purpose: str, objectives: int, storage: str | None) -> Iterator[Study]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with closing(Study(fingerprint(problem.design, purpose), objectives, storage, problem.effort)) as study:
            yield study
    finally:
        optuna.logging.set_verbosity(verbosity)


def suggest_parts(trial: optuna.Trial, standard: StandardValues) -> tuple[int, ...]:
    """For each discrete parameter, the number of its standard value."""
    return tuple(trial.suggest_int(name, 0, len(values) - 1) for name, values in standard.values.items())
