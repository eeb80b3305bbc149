"""What one dB of each limit's margin is worth, for the goals that do not count all limits alike."""

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.built_units import Production, Stream
from tuner.design import Design
from tuner.tuning.constraints import NEPER_DB
from tuner.verdict.margins import exact_margins

_UNITS = 400
_UNLUCKY = 0.05  # the share of units that lose more than the yardstick
_WIDEST_RATIO = 1e3


def _normalised(sizes: Reals) -> Reals:
    """The largest is 1, so that a score is never smaller than its margin."""
    return np.asarray(np.maximum(sizes / sizes.max(), 1 / _WIDEST_RATIO) if sizes.max() > 0 else 1 + 0 * sizes)


def limit_sizes(design: Design) -> Reals:
    """Each limit's own level in dB. A margin of delay is a ratio already: 8.7 dB stands for the whole limit."""
    return _normalised(np.array([NEPER_DB if limit.is_delay else abs(limit.level) for limit in design.mask]))


def tolerance_losses(production: Production, row: Reals) -> Reals:
    """For each limit, the margin that the tolerances take from an unlucky unit that is built to the values `row`."""
    deviations = production.deviations(0, _UNITS, Stream.PILOT)
    deviations[0] = 0
    margins = exact_margins(production.unit, production.values(deviations, row)).margin_db.clip(-1e3, 1e3)
    low, middle = np.quantile(margins, [_UNLUCKY, 0.5], axis=0)
    return _normalised(np.maximum(margins[0], middle) - low)


def toleranced(design: Design) -> Production:
    production = Production(design)
    if not production.variables:
        with design.locating_errors():
            cure = 'give the parts tolerances, as in { value = "1 pF", tolerance = "5 %" }, or use the goal relative'
            raise InputError(f"the goal tolerance needs tolerances; {cure}", keys=("parameters",))
    return production
