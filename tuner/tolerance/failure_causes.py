"""Why units fail: each tolerance's share of the failures, the yield against its size, and the worst corner."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuner.base.arrays import Reals
from tuner.built_units import Production, ToleranceSource, Variable
from tuner.tolerance.inspection import Inspector
from tuner.verdict.check import LimitMargin, limit_margins
from tuner.verdict.margins import exact_margins
from tuner.verdict.worst_point import Margins

SCALES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)
_MOST_CURVES = 12
_SECONDS_FOR_SHARES, _SECONDS_FOR_CURVES, _SECONDS_FOR_THE_CORNER = 0.05, 0.25, 0.05
_FEWEST_FAILURES, _FEWEST_UNITS, _MOST_UNITS = 30, 100, 20_000
_CORNER_STARTS = 8

Basis = Literal["failed", "weakest", "any"]


@dataclass(frozen=True)
class Cause:
    """`yields` are those with this tolerance alone at each of SCALES times its size; a minor cause of many has none."""

    source: ToleranceSource
    share: float
    yields: tuple[float, ...]


@dataclass(frozen=True)
class Corner:
    """The worst unit with every variable at one end of its tolerance. `is_proven` if every corner was tried."""

    signs: dict[Variable, int]
    worst: LimitMargin
    is_proven: bool


@dataclass(frozen=True)
class Causes:
    """The tolerances, largest share first, and the yields with all of them at each of SCALES.

    The yields come from the first `units` units, and the shares from `blamed` units: by `basis`, "failed" ones; the
    "weakest", where too few failed; or "any", where the nominal design misses the mask and no tolerance is to blame.
    """

    ranked: tuple[Cause, ...]
    together: tuple[float, ...]
    corner: Corner
    units: int
    blamed: int
    basis: Basis

    @property
    def subject(self) -> str:
        """What the shares are shares of."""
        return {"failed": "the failures", "weakest": "the margin lost", "any": "the margin's spread"}[self.basis]


def find_causes(production: Production, inspector: Inspector, failures: Reals, units: int, seed: int) -> Causes:
    """At a cost that does not grow with `units`. `failures` are the deviations of failed units."""
    sources = production.sources
    trials = (min(len(sources), _MOST_CURVES) + 1) * (len(SCALES) - 1)
    affordable = float(f"{inspector.affordable(_SECONDS_FOR_CURVES) / trials:.1g}")
    sample = production.deviations(seed, min(units, int(np.clip(affordable, _FEWEST_UNITS, _MOST_UNITS))))
    margins = _margins(production, inspector, sample)
    weakest, present = sample[np.argsort(margins, kind="stable")], float(np.mean(margins >= 0))
    basis: Basis = "failed" if len(failures) >= min(_FEWEST_FAILURES, units) else "weakest"
    if _margins(production, inspector, 0 * sample[:1])[0] < 0:
        basis = "any"
    blamed = {"failed": failures, "weakest": weakest[: max(_FEWEST_FAILURES, len(sample) // 100)], "any": sample}[basis]
    blamed = blamed[: max(inspector.affordable(_SECONDS_FOR_SHARES) // len(sources), _FEWEST_FAILURES)]
    shares = _shares(production, inspector, blamed, basis)

    def curve(*scaled: ToleranceSource) -> tuple[float, ...]:
        def yield_at(scale: float) -> float:
            deviations = production.scaled(sample, dict.fromkeys(scaled, scale))
            return float(inspector.passes(production.values(deviations)).mean())

        return tuple(present if scale == 1 else yield_at(scale) for scale in SCALES)

    ranked = tuple(
        Cause(sources[index], float(shares[index]), curve(sources[index]) if rank < _MOST_CURVES else ())
        for rank, index in enumerate(np.argsort(-shares, kind="stable"))
    )
    corner = _worst_corner(production, inspector, weakest[:_CORNER_STARTS])
    return Causes(ranked, curve(*sources), corner, len(sample), len(blamed), basis)


def _margins(production: Production, inspector: Inspector, deviations: Reals) -> Reals:
    return np.asarray(inspector.margins(production.values(deviations)).min(axis=0))


def _shares(production: Production, inspector: Inspector, blamed: Reals, basis: Basis) -> Reals:
    """In proportion to the margin that these units regain without each tolerance; for any units, to its square.

    Where the margin is linear in normal deviations, that is each tolerance's share of its variance.
    """
    without = [_margins(production, inspector, production.scaled(blamed, {s: 0.0})) for s in production.sources]
    changes = np.array(without) - _margins(production, inspector, blamed)
    gains = np.maximum((changes**2 if basis == "any" else changes).mean(axis=1), 0)
    return np.asarray(gains / gains.sum() if gains.sum() > 1e-12 else 0 * gains)


def _worst_corner(production: Production, inspector: Inspector, weakest: Reals) -> Corner:
    count, affordable = len(production.variables), inspector.affordable(_SECONDS_FOR_THE_CORNER)
    is_proven = 2**count <= max(affordable, 256)
    if is_proven:
        corners = 2.0 * (np.arange(2**count)[:, None] >> np.arange(count) & 1) - 1
    else:
        starts = np.where(weakest >= 0, 1.0, -1.0)[: max(affordable // count**2, 2)]
        rounds = max(affordable // (count * len(starts)), 8)
        corners = np.array([_descend(production, inspector, start, rounds) for start in starts])
    finalists = corners[np.argsort(_margins(production, inspector, corners), kind="stable")[:_CORNER_STARTS]]
    values = production.values(finalists)
    with np.errstate(invalid="ignore"):  # a corner may have no response at all
        exact = exact_margins(production.unit, values)
    worst = exact.margin_db.min(axis=1).argmin()
    limits = limit_margins(
        production.unit.mask,
        Margins(*(column[worst, None] for column in exact)),
        has_range=bool(production.unit.temperature),
    )
    signs = dict(zip(production.variables, finalists[worst].astype(int).tolist(), strict=True))
    return Corner(signs, min(limits, key=lambda limit: limit.margin_db), is_proven)


def _descend(production: Production, inspector: Inspector, corner: Reals, rounds: int) -> Reals:
    """Flip the variable that costs most margin, or else all that cost some, until that no longer does."""
    flips = np.vstack([np.ones(len(corner)), 1 - 2 * np.eye(len(corner))])
    for _ in range(rounds):
        margins = _margins(production, inspector, corner * flips)
        if margins.argmin() == 0:
            break
        together = np.where(margins[1:] < margins[0], -corner, corner)
        is_worse = _margins(production, inspector, together[None])[0] < margins.min()
        corner = together if is_worse else corner * flips[margins.argmin()]
    return corner
