"""From an ideal ladder to one of lossy parts in standard values."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.circuit.mask import Limit, Mask
from tuner.design import Design
from tuner.synthesis.final_tuning import score_of
from tuner.synthesis.ladder.arms import Arm, Ladder, values_of, with_values
from tuner.synthesis.ladder.circuit import trial_design
from tuner.synthesis.ladder.paper_margins import balanced
from tuner.synthesis.ladder.parts import Parts
from tuner.synthesis.ladder.plan import LadderPlan
from tuner.synthesis.ladder.specification import LadderSpecification
from tuner.tuning.local_search import maximise_margin
from tuner.tuning.problem import Problem
from tuner.tuning.tune import tune

# The factors by which a value may move: to keep the response, to find standard values, for the yield, and freely.
CLOSE, NEAR, WIDE, FAR = 1.15, 1.3, 1.6, 3.0
_ITERATIONS = 100
_HOPELESS_DB, _MANY_PARTS = -20.0, 16  # then a search for standard values takes long, and saves nothing
_SKIRT_DB = 20.0  # beyond this loss, more does no harm


class Built(NamedTuple):
    """`score` is the smallest weighted margin in dB, and `method` is as in `LadderResult`.

    `yield_` is counted only for real parts in their final values, and only if they meet the mask.
    """

    plan: LadderPlan
    ladder: Ladder
    score: float
    method: str
    yield_: float = 0.0


def _without_strays(arm: Arm, parts: Parts, omega: float) -> Arm:
    """The values that act as the arm's own at `omega`, once the strays are added. Those resonate in the same place."""
    omega = arm.resonance or omega
    return replace(
        arm,
        l=arm.l and arm.l / (1 + omega**2 * arm.l * parts.inductor.stray),
        c=arm.c and arm.c / (1 + omega**2 * arm.c * parts.capacitor.stray),
    )


def compensated(specification: LadderSpecification, plan: LadderPlan, ladder: Ladder) -> Ladder:
    parts, omega = specification.parts, 2 * math.pi * plan.band.middle_hz
    return tuple(_without_strays(arm, parts, omega) for arm in ladder) if parts else ladder


def any_values(specification: LadderSpecification) -> LadderSpecification:
    return replace(specification, parts=specification.parts and specification.parts.both(series=None))


def _nearest_optimum(design: Design) -> tuple[dict[str, float], float]:
    problem = Problem(design)
    point = maximise_margin(problem, problem.start, tolerance_db=1e-3, iterations=_ITERATIONS)
    return problem.named(point.row), point.score


def judged(specification: LadderSpecification, plan: LadderPlan, ladder: Ladder, method: str) -> Built:
    mask = specification.mask
    return Built(plan, ladder, score_of(trial_design(specification, ladder, mask, NEAR)) if mask else 0.0, method)


def relaxed(specification: LadderSpecification, plan: LadderPlan, ladder: Ladder, reach: float) -> Built:
    """Tuned as if every value were on sale. That shows quickly whether standard values can meet the mask at all."""
    values, score = _nearest_optimum(trial_design(any_values(specification), ladder, specification.mask, reach))
    return Built(plan, with_values(ladder, values), score, "tuned")


def _standard(specification: LadderSpecification, ladder: Ladder, mask: Mask, reach: float) -> Ladder:
    return with_values(ladder, tune(trial_design(specification, ladder, mask, reach), method="local").values)


def _rounded(specification: LadderSpecification, ladder: Ladder) -> Ladder:
    values = values_of(ladder)
    for name, parameter in trial_design(specification, ladder, (), NEAR).parameters.items():
        if parameter.discrete:
            on_sale = parameter.standard_values()
            values[name] = float(on_sale[np.abs(on_sale - parameter.value).argmin()])
    return with_values(ladder, values)


def tuned(specification: LadderSpecification, start: Built, reach: float) -> Built:
    """In standard values, from a `relaxed` ladder."""
    if start.score < _HOPELESS_DB and len(values_of(start.ladder)) > _MANY_PARTS:
        return judged(specification, start.plan, _rounded(specification, start.ladder), "tuned")
    mask = balanced(specification.mask) if start.score > 0 else specification.mask
    return judged(specification, start.plan, _standard(specification, start.ladder, mask, reach), "tuned")


def retried(specification: LadderSpecification, start: Built) -> Built:
    """As `tuned`, but from where every limit has room. The largest margin leaves none in the stopband for rounding."""
    roomy = relaxed(replace(specification, mask=balanced(specification.mask)), start.plan, start.ladder, FAR)
    return tuned(specification, roomy, WIDE)


def _outline(specification: LadderSpecification, plan: LadderPlan, ideal: Ladder) -> Mask:
    """A mask that only the ideal ladder's own response, with the parts' loss, would meet."""
    parts, response = specification.parts and specification.parts.both(stray=0.0), plan.prototype
    skirt = np.geomspace(1.2, 4, 4) if not response.zeros.size else response.peaks[response.peaks > 1]
    omega = np.r_[np.sin(np.linspace(0.1, math.pi / 2, plan.order + 2)), skirt]
    f = plan.band.frequencies(omega)
    through = trial_design(replace(specification, parts=parts), ideal, (), NEAR).s(f)[:, 1, 0]
    losses = -20 * np.log10(np.abs(through) + 1e-20)
    return tuple(
        Limit(kind, hertz, hertz, loss, weight=1 / (1 + loss))
        for hertz, loss in zip(f.tolist(), losses.tolist(), strict=True)
        for kind in ("min_attenuation", "max_insertion_loss")[: 2 if loss < _SKIRT_DB else 1]
    )


def fitted(specification: LadderSpecification, plan: LadderPlan, ideal: Ladder) -> Built:
    """In the standard values that follow the plan's own response most closely."""
    ladder = _standard(
        specification, compensated(specification, plan, ideal), _outline(specification, plan, ideal), NEAR
    )
    return judged(specification, plan, ladder, "fitted")
