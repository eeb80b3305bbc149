"""Global search: Optuna chooses starts and standard values, and the gradient solver polishes each trial."""

import numpy as np
import optuna

from tuner.circuit.arrays import Reals
from tuner.circuit.results import signed_db
from tuner.tuning.routes import Routes
from tuner.tuning.standard import Stock
from tuner.tuning.studies import finished, open_study, run_trials, suggest_parts

DEFAULT_TRIALS = 40
_ROUTES = ("aligned", "direct", "rebuilt", "flattened")
_ROUTE = "#route"  # no parameter's name


def search_with_optuna(
    stock: Stock, seed: int, trials: int | None, storage: str | None, *, from_best: bool = False
) -> None:
    """Leaves the best trial, of this run or an earlier one, in `stock`.

    `from_best` polishes from the best design so far, so that Optuna searches the standard values alone.
    """
    problem, free, count = stock.problem, stock.continuous, trials or DEFAULT_TRIALS
    routes = Routes(free)

    def as_trial(row: Reals, route: str) -> dict[str, object]:
        places = (row[free.columns] - free.low) / (free.high - free.low)
        starts = {} if from_best else {_ROUTE: route, **dict(zip(free.names, places.tolist(), strict=True))}
        return dict(zip(stock.values, stock.nearest(row), strict=True)) | starts

    def objective(trial: optuna.Trial) -> list[float]:
        problem.effort.spend(0)
        row = stock.placed(suggest_parts(trial, stock), stock.best.point.row)
        if free.names and not from_best:
            places = np.array([trial.suggest_float(name, 0, 1) for name in free.names])
            route = getattr(routes, trial.suggest_categorical(_ROUTE, _ROUTES))
            row = route(free.placed(free.low + places * (free.high - free.low), row))
        merit, point = stock.offer(stock.goal.improve(free, row))
        trial.set_user_attr("values", problem.named(point.row))
        return [max(merit, -1e30)]

    purpose = f"{type(stock.goal).__name__} {stock.goal.margin_db}"
    middle = problem.placed((problem.low + problem.high) / 2)
    first = [as_trial(stock.best.point.row, "direct"), as_trial(problem.start, "aligned"), as_trial(middle, "rebuilt")]
    with open_study(problem, purpose, 1, storage) as study:

        def recall() -> None:
            if finished(study):
                values = study.best_trial.user_attrs["values"]
                stock.offer(stock.goal.rate(problem.assess(np.array([values[n] for n in problem.design.solver.names]))))

        recall()
        for done in run_trials(study, count, seed, first, objective):
            problem.effort.report(
                done / count, f"trial {done + 1} of {count}; best {signed_db(stock.best.point.score)}"
            )
        recall()
    stock.climb()
