"""The main job: move a design's values until it meets its mask."""

from tuner.solver.design import Design
from tuner.tuning.check import CheckResult, check
from tuner.tuning.local import maximise_margin
from tuner.tuning.problem import Problem


def tune(design: Design, *, goal: str = "margin", seed: int = 0) -> CheckResult:
    """The design with its tunable parameters at the largest margin near their present values."""
    problem = Problem(design)
    values = problem.named(maximise_margin(problem, problem.start).row)
    return check(design.with_values({name: design.parameters[name].rounded(values[name]) for name in problem.names}))
