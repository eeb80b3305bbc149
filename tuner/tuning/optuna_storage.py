"""Optuna studies that can be stopped, resumed, and shared by several processes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from tuner.base.errors import InputError
from tuner.tuning.fingerprint import fingerprint
from tuner.tuning.problem import Problem
from tuner.tuning.standard_values import StandardValues

_OPENING_TRIES = 4


@contextmanager
def open_study(problem: Problem, purpose: str, objectives: int, storage: str | None) -> Iterator[optuna.Study]:
    from sqlalchemy.exc import SQLAlchemyError

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield _created(fingerprint(problem.design, purpose), objectives, storage)
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError, ImportError) as error:
        # The URL may hold a password, so it is not repeated.
        cause = str(getattr(error, "orig", None) or type(error).__name__).splitlines()[0][:120]
        raise InputError(
            f"the storage cannot be used ({cause}); give a database URL, such as sqlite:///search.db"
        ) from None
    finally:
        optuna.logging.set_verbosity(verbosity)


def _created(name: str, objectives: int, storage: str | None, tries: int = _OPENING_TRIES) -> optuna.Study:
    from sqlalchemy.exc import IntegrityError, OperationalError

    try:
        return optuna.create_study(
            study_name=name, storage=storage, directions=["maximize"] * objectives, load_if_exists=True
        )
    except (IntegrityError, OperationalError):
        if tries == 1:
            raise
        time.sleep(0.3)  # another process may be creating the same tables
        return _created(name, objectives, storage, tries - 1)


def finished(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def run_trials(
    study: optuna.Study,
    count: int,
    seed: int,
    first: Sequence[dict[str, Any]],
    objective: Callable[[optuna.Trial], list[float]],
) -> Iterator[int]:
    """Run trials, the given ones first, until the study has `count` finished ones; yields how many it has."""
    if not finished(study):
        for parameters in first:
            study.enqueue_trial(parameters)
    while (done := len(finished(study))) < count:
        yield done
        trial = study.ask()
        # A seed for each trial keeps a resumed or a parallel search from repeating the first one's draws.
        study.sampler = optuna.samplers.TPESampler(
            seed=int(np.random.default_rng([seed, trial.number]).integers(2**31)), multivariate=False
        )
        try:
            study.tell(trial, objective(trial), skip_if_finished=True)
        except optuna.exceptions.UpdateFinishedTrialError:
            continue  # SQLite locks no rows, so another process took the same waiting trial, and was quicker
        except BaseException:
            study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            raise


def suggest_parts(trial: optuna.Trial, standard: StandardValues) -> tuple[int, ...]:
    """For each discrete parameter, the number of its standard value."""
    return tuple(trial.suggest_int(name, 0, len(values) - 1) for name, values in standard.values.items())
