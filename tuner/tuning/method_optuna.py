"""Global search: Optuna chooses starts and standard values, and the gradient solver polishes each trial."""

import numpy as np
import optuna

from tuner.base.arrays import Reals
from tuner.base.results import signed_db
from tuner.tuning.optuna_storage import open_study, suggest_parts
from tuner.tuning.routes import Routes
from tuner.tuning.standard_values import StandardValues

DEFAULT_TRIALS = 40
_ROUTES = ("aligned", "direct", "rebuilt", "flattened")
_ROUTE = "#route"  # no parameter's name


def search_with_optuna(standard: StandardValues, seed: int, trials: int | None, storage: str | None) -> None:
    """Leaves the best trial, of this run or an earlier one, in `standard`."""
    problem, free, count = standard.problem, standard.continuous, trials or DEFAULT_TRIALS

    def as_trial(row: Reals, route: str) -> dict[str, object]:
        places = (row[free.columns] - free.low) / (free.high - free.low)
        starts = {_ROUTE: route, **dict(zip(free.names, places.tolist(), strict=True))}
        return dict(zip(standard.values, standard.nearest(row), strict=True)) | starts

    def objective(trial: optuna.Trial) -> list[float]:
        problem.effort.spend(0)
        row = standard.placed(suggest_parts(trial, standard), standard.best.point.row)
        if free.names:
            places = np.array([trial.suggest_float(name, 0, 1) for name in free.names])
            route = getattr(Routes(free, row), trial.suggest_categorical(_ROUTE, _ROUTES))
            row = free.placed(free.low + places * (free.high - free.low), row)
            row = free.variables.placed(route(free.variables.of(row)).z, row)
        merit, point = standard.offer(standard.goal.improve(free, row))
        trial.set_user_attr("values", problem.named(point.row))
        return [max(merit, -1e30)]

    purpose = f"{standard.goal.stored_as} {standard.goal.margin_db}"
    middle = problem.placed((problem.low + problem.high) / 2)
    first = [
        as_trial(standard.best.point.row, "direct"),
        as_trial(problem.start, "aligned"),
        as_trial(middle, "rebuilt"),
    ]
    with open_study(problem, purpose, 1, storage) as study:

        def recall() -> None:
            for trial in study.best_trials()[:1]:
                values = trial.user_attrs["values"]
                standard.offer(
                    standard.goal.rate(problem.assess(np.array([values[n] for n in problem.design.solver.names])))
                )

        recall()
        for done in study.run_trials(count, seed, first, objective):
            problem.effort.report(
                done / count, f"trial {done + 1} of {count}; best {signed_db(standard.best.point.score)}"
            )
        recall()
    standard.climb()
