"""Each limit's worst point, put on the plot of the quantity that it limits."""

import math
from collections.abc import Sequence

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.results import Tone, signed_db
from tuner.report.figures import Mark, Span
from tuner.report.response import Panel, Zone
from tuner.report.thinning import within
from tuner.verdict.check import LimitMargin, least_of

_DEEPEST_DB = -150.0


def in_sight(levels: Span, y: Reals) -> Span:
    """A filter that is far out of tune would leave its close-up empty."""
    low, high = levels
    best = float(np.max(y, initial=-np.inf, where=np.isfinite(y)))
    if best >= low or best < _DEEPEST_DB:
        return levels
    return 2 * best, max(high, -0.04 * best)


def corridor(margin: LimitMargin, f: Reals, y: Reals) -> list[Zone]:
    """A limit on ripple, or on the variation of delay, hangs on the curve's own best level."""
    limit = margin.limit
    levels = y[(f >= limit.from_hz) & (f <= limit.to_hz) & np.isfinite(y)] if limit.is_spread else y[:0]
    if not levels.size:
        return []
    level = levels.min() + 1e9 * limit.level if limit.is_delay else levels.max() - limit.level
    return [Zone(limit.from_hz, limit.to_hz, float(level), limit.is_delay)]


def worst_level(margin: LimitMargin, f: Reals, y: Reals) -> float:
    if margin.limit.is_spread:
        return float(np.interp(margin.at_hz, f, y))
    return 1e9 * margin.worst if margin.limit.is_delay else -margin.worst


def mark_of(margin: LimitMargin, margins: Sequence[LimitMargin], x: float, y: float) -> Mark:
    """`margins` are those of the whole mask."""
    is_worst, figure = margin is least_of(margins), margin.doubt or signed_db(margin.margin_db)
    tone: Tone = "warning" if margin.doubt else "good" if margin.margin_db >= 0 else "bad"
    words = f"margin {figure}" if tone == "bad" or (is_worst and tone == "good") else figure
    return Mark(x, y, words, tone, is_worst, f"{margin.limit}: {figure} at {margin.place}")


def marked(panel: Panel, margins: Sequence[LimitMargin], judged: int = -1) -> Panel:
    """With the worst points of line number `judged`, whose `margins` these are. The scale takes in those that fail."""
    if not panel.lines:
        return panel
    curve, y = panel.lines[judged]
    own = [margin for margin in margins if margin.limit in panel.limits and not math.isnan(margin.margin_db)]
    marks = [mark_of(margin, margins, margin.at_hz, worst_level(margin, curve.f, y)) for margin in own]
    low, high = in_sight(panel.y_range, y[within(curve.f, panel.span)])
    for mark, margin in zip(marks, own, strict=True):
        if margin.limit.kind == "min_attenuation" and mark.y < low:
            continue  # it would flatten the passband's close-up, and the whole span shows it
        if mark.tone == "bad" and panel.span[0] <= mark.x <= panel.span[1] and mark.y > _DEEPEST_DB:
            low, high = min(low, 1.1 * mark.y), max(high, 1.1 * mark.y)
    zones = [*panel.zones, *(zone for margin in own for zone in corridor(margin, curve.f, y))]
    return panel._replace(zones=zones, y_range=(low, high), marks=marks)
