"""What a yield study found, as tables and as JSON."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tuner.base.results import Block, Listing, Note, Opening, Result, Tone, margin_cell, sentence, signed_db
from tuner.built_units import Variable, in_element
from tuner.circuit.circuit import Part
from tuner.circuit.temperature import show_celsius
from tuner.design import Design
from tuner.tolerance.failure_causes import SCALES, Causes, Corner
from tuner.tolerance.monte_carlo import Histogram, Tally, confidence_interval
from tuner.verdict.check import LimitMargin, check, least_of
from tuner.verdict.next_steps import can_move, has_tolerances, to_tune

COVERED = 0.99  # the share of the saved units that a trim range serves
_GOOD_YIELD = 0.95
_PERCENTILES = (1, 5, 50, 95, 99)
_SHOWN_SCALES = {"if zero": 0.0, "if half": 0.5, "as it is": 1.0, "if double": 2.0}
_MOST_NAMES_AT_A_CORNER = 30
_ENDS = (("high", 1), ("low", -1))


def percent(share: float, units: int) -> str:
    """With the digits that so many units justify. Only all is 100 %, and only none is 0 %."""
    rarer = min(share, 1 - share)
    error = 100 * math.sqrt(max(rarer, 1 / units) / units)
    digits = max(math.ceil(-math.log10(error)), math.ceil(-math.log10(100 * rarer)), 1) if rarer > 0 else 0
    return f"{100 * share:.{digits}f} %"


def counted(units: int, kind: str = "") -> str:
    return f"{units:,} {kind}unit{'' if units == 1 else 's'}"


@dataclass(frozen=True)
class TrimRange:
    """The changes that saved units took, in SI units."""

    part: Part
    low: float
    high: float


@dataclass(frozen=True)
class Trimming:
    """Of `tried` failed units, `saved` met the mask once trimmed."""

    tried: int
    saved: int
    ranges: tuple[TrimRange, ...]


@dataclass(frozen=True, repr=False)
class YieldResult(Result):
    """`seconds` is the time of the Monte Carlo alone, and `margin_db` the margin of the nominal design."""

    design: Design
    tally: Tally
    seed: int
    seconds: float
    margin_db: float
    causes: Causes | None = None
    trimming: Trimming | None = None

    @property
    def samples(self) -> int:
        return self.tally.units

    @property
    def yield_(self) -> float:
        """The share of the units that meet the mask as built, from 0 to 1."""
        return (self.samples - self.tally.failed) / self.samples

    @property
    def interval(self) -> tuple[float, float]:
        """The yield's 95 % confidence interval."""
        return confidence_interval(self.samples - self.tally.failed, self.samples)

    @property
    def margins(self) -> Histogram:
        return self.tally.margins

    @property
    def trimmed_yield(self) -> float:
        """The yield once failed units are trimmed; the same as built where that was not tried."""
        trimming = self.trimming
        saved = trimming.saved / trimming.tried if trimming and trimming.tried else 0.0
        return 1 - (1 - self.yield_) * (1 - saved) if saved else self.yield_

    @property
    def trimmed_interval(self) -> tuple[float, float]:
        tried, saved = (self.trimming.tried, self.trimming.saved) if self.trimming else (self.tally.failed, 0)
        if tried == self.tally.failed:
            return confidence_interval(self.samples - tried + saved, self.samples)
        low, high = (
            1 - (1 - a) * (1 - b) for a, b in zip(self.interval, confidence_interval(saved, tried), strict=True)
        )
        return low, high

    def to_dict(self) -> dict[str, Any]:
        margins = self.margins
        limits = [
            limit.to_dict() | {"failed": failed}
            for limit, failed in zip(self.design.mask, self.tally.by_limit.tolist(), strict=True)
        ]
        spread = {"mean": margins.mean, "std": margins.deviation, "min": margins.lowest, "max": margins.highest}
        return {
            "yield": self.yield_,
            "interval": list(self.interval),
            "samples": self.samples,
            "seconds": self.seconds,
            "seed": self.seed,
            "failed": self.tally.failed,
            "limits": limits,
            "margin_db": self.margin_db,
            "margin_spread_db": spread | {f"p{rank}": margins.quantile(rank / 100) for rank in _PERCENTILES},
            "values": self.design.values,
            "causes": self.causes and _causes_dict(self.causes),
            "worst_corner": self.causes and _corner_dict(self.causes.corner),
            "trimming": self.trimming and self._trimming_dict(self.trimming),
        }

    def _trimming_dict(self, trimming: Trimming) -> dict[str, Any]:
        ranges = [{**trim.part._asdict(), "low": trim.low, "high": trim.high} for trim in trimming.ranges]
        outcome = {"yield": self.trimmed_yield, "interval": list(self.trimmed_interval)}
        return outcome | {"tried": trimming.tried, "saved": trimming.saved, "ranges": ranges}

    @cached_property
    def deciding(self) -> LimitMargin:
        """The nominal margin of the limit that fails most often; of the one with the least, where they tie."""
        counts = self.tally.by_limit
        return least_of([own for own, n in zip(check(self.design).limits, counts, strict=True) if n == counts.max()])

    def verdict(self) -> Note:
        words = f"The yield is {self.statement()}"
        if self.trimming is not None and self.trimming.tried:
            trimmed = _with_interval(self.trimmed_yield, self.trimmed_interval, self.trimming.tried)
            return Note(f"{words} as built, and {trimmed} after trimming.", self.tone())
        return Note(f"{words}, from {counted(self.samples)}.", self.tone())

    def _reason(self) -> str:
        own = self.deciding
        if not has_tolerances(self.design):
            return f"No part has a tolerance, so all units are alike. {own.reason()}"
        if not self.tally.failed:
            return f"No unit failed. {own.reason()}"
        share = percent(int(self.tally.by_limit.max()) / self.samples, self.samples)
        most = f"The limit that fails most often is {own.limit}, in {share} of the units."
        return f"{most} Its nominal margin is {signed_db(own.margin_db)}, at {own.place}."

    def action(self) -> str:
        if not has_tolerances(self.design):
            return "Give the parts a `tolerance`, and run this again."
        if self.interval[0] >= _GOOD_YIELD:
            return "Build this design. Its tolerances are tight enough."
        if self.trimmed_interval[0] >= _GOOD_YIELD:
            return "Plan to trim the units that fail. `tuner retune` says what to adjust on each."
        if self.trimmed_yield >= _GOOD_YIELD:
            return "Run this again with more units (`-n`), because these are too few to be sure of the yield."
        return self.cure()

    def cure(self) -> str:
        """For a yield that is too low."""
        if self.margin_db < 0:
            return to_tune(self.design)
        tighten = "tighten the tolerances."
        if self.causes and self.causes.ranked:
            parameter, key = self.causes.ranked[0].source
            tighten = f"tighten the {key} of {parameter}, which is the largest cause."
        if self.trimming and self.trimming.tried:  # centring would remove any room that was left for a one-way trim
            return f"Trimming saves too few units. Give more parts a `trim`, give the trims more range, or {tighten}"
        if can_move(self.design):
            return f"Run `tuner center`, if you have not yet done so. If the yield is still too low, {tighten}"
        return sentence(tighten)

    def opening(self) -> Opening:
        return Opening(self.verdict(), self._reason(), self.action())

    def findings(self) -> list[Block]:
        return [self.failures_listing(), self.spread_listing()]

    def details(self) -> list[Block]:
        blocks: list[Block] = []
        if self.causes is not None:
            blocks += [self._causes_listing(self.causes), _corner_note(self.causes.corner)]
        if self.trimming is not None and self.trimming.tried:
            blocks += self._trimming_blocks(self.trimming)
        elif self.margin_db < 0:
            doubt = f"The nominal design itself misses the mask ({signed_db(self.margin_db)})"
            blocks.append(Note(f"{doubt}, even with no tolerances.", "warning"))
        return blocks

    def statement(self) -> str:
        return _with_interval(self.yield_, self.interval, self.samples)

    def tone(self) -> Tone:
        if self.trimmed_interval[0] >= _GOOD_YIELD and has_tolerances(self.design):
            return "good"
        return "warning" if self.trimmed_yield >= 0.5 else "bad"

    def failures_listing(self) -> Listing:
        rows = [
            (limit.requirement, limit.band, f"{failed:,}", percent(failed / self.samples, self.samples))
            for limit, failed in zip(self.design.mask, self.tally.by_limit.tolist(), strict=True)
        ]
        return Listing(f"Failures by limit, of {counted(self.samples)}", ("limit", "band", "failed", "of all"), rows, 2)

    def spread_listing(self) -> Listing:
        margins = self.margins
        levels = {"nominal": self.margin_db, "lowest": margins.lowest}
        levels |= {"1 %": margins.quantile(0.01), "median": margins.quantile(0.5), "highest": margins.highest}
        row: list[str | Note] = [*map(margin_cell, levels.values()), f"{margins.deviation:.3f} dB"]
        return Listing("Spread of the margin", (*levels, "σ"), [row], 0)

    def _causes_listing(self, causes: Causes) -> Listing:
        def cells(yields: tuple[float, ...]) -> list[str]:
            return [percent(yields[SCALES.index(scale)], causes.units) for scale in _SHOWN_SCALES.values()]

        rows: list[list[str]] = [
            [cause.source.name, cause.source.show(self.design), f"{100 * cause.share:.0f} %", *cells(cause.yields)]
            for cause in causes.ranked
            if cause.yields
        ]
        if minor := [cause.share for cause in causes.ranked if not cause.yields]:
            rows.append([f"{len(minor)} more", "", f"{100 * sum(minor):.0f} %", *[""] * len(_SHOWN_SCALES)])
        if len(causes.ranked) > 1:
            rows.append(["all together", "", "", *cells(causes.together)])
        title = (
            f"Causes: each tolerance's share of {causes.subject}, and the yield if it changes ({counted(causes.units)})"
        )
        return Listing(title, ("tolerance", "size", "share", *_SHOWN_SCALES), rows, 2)

    def _trimming_blocks(self, trimming: Trimming) -> list[Block]:
        def change(trim: TrimRange, value: float) -> str:
            return ("+" if value > 0 else "") + self.design.parameters[trim.part.parameter].show(value, 3)

        rows = [
            (
                *trim.part,
                str(self.design.parameters[trim.part.parameter].trim),
                change(trim, trim.low),
                change(trim, trim.high),
            )
            for trim in trimming.ranges
        ]
        title = f"Trim range that is enough for {100 * COVERED:.0f} % of the saved units"
        note = Note(f"Trimming saved {trimming.saved:,} of the {trimming.tried:,} failed units that were tried.")
        return [Listing(title, ("element", "parameter", "trim", "from", "to"), rows, 3), note] if rows else [note]


def _with_interval(share: float, interval: tuple[float, float], units: int) -> str:
    low, high = (percent(edge, units) for edge in interval)
    return f"{percent(share, units)} (95 % interval {low.removesuffix(' %')} to {high})"


def _causes_dict(causes: Causes) -> dict[str, Any]:
    ranked = [{**cause.source._asdict(), "share": cause.share, "yields": list(cause.yields)} for cause in causes.ranked]
    basis = {"samples": causes.units, "blamed": causes.blamed, "basis": causes.basis}
    return {"tolerances": ranked, "scales": list(SCALES), "yields_together": list(causes.together)} | basis


def _corner_dict(corner: Corner) -> dict[str, Any]:
    signs = [{**v.source._asdict(), "element": v.element, "sign": sign} for v, sign in corner.signs.items()]
    worst = corner.worst
    return {"margin_db": worst.margin_db, "limit": worst.to_dict(), "proven": corner.is_proven, "signs": signs}


def _variable_name(variable: Variable, corner: Corner) -> str:
    """The element's name is enough, unless it has several values that vary."""
    if variable.element is None:
        return f"the whole lot of {variable.source.parameter}"
    is_alone = sum(other.element == variable.element for other in corner.signs) == 1
    return variable.element if is_alone else in_element(variable.source.parameter, variable.element)


def _corner_note(corner: Corner) -> Note:
    def names(sign: int) -> str:
        chosen = [v for v, own in corner.signs.items() if own == sign]
        listed = [_variable_name(v, corner) for v in chosen]
        return ", ".join(listed[:_MOST_NAMES_AT_A_CORNER]) + (", …" if listed[_MOST_NAMES_AT_A_CORNER:] else "")

    sides = [f"At the {side} end of their tolerance: {names(sign)}." for side, sign in _ENDS if names(sign)]
    which = "The worst corner" if corner.is_proven else "The worst corner found"
    warmth = "" if corner.worst.at_celsius is None else f" at {show_celsius(corner.worst.at_celsius)}"
    margin = f"a margin of {signed_db(corner.worst.margin_db)}{warmth}, on {corner.worst.limit.requirement}"
    return Note(" ".join([f"{which} has {margin}.", *sides]))
