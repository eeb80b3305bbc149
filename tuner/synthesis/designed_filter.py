"""What `synthesize` returns for every family of filter."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from tuner.base.results import Block, Note, Opening
from tuner.circuit.mask import Limit, Mask
from tuner.design import Design
from tuner.synthesis.final_tuning import margin_of
from tuner.verdict.check import CheckResult
from tuner.verdict.next_steps import after_a_pass

Span = tuple[float, float]

_FIGURES = ("max_insertion_loss", "min_return_loss")


def _passbands(mask: Mask) -> list[Span]:
    return list(dict.fromkeys((limit.from_hz, limit.to_hz) for limit in mask if limit.is_passband))


def _worst_db(design: Design, kind: str, bands: Sequence[Span]) -> float:
    return abs(margin_of(replace(design, mask=tuple(Limit(kind, *band, 0.0) for band in bands))))


def omissions(design: Design) -> Iterator[str]:
    """A search spends freely whatever the mask does not limit, so say what became of that."""
    bands, kinds = _passbands(design.mask), {limit.kind for limit in design.mask}
    for kind in _FIGURES:
        if bands and kind not in kinds:
            name, worst = kind[4:].replace("_", " "), _worst_db(design, kind, bands)
            yield f"The mask sets no limit on {name}; its worst in the passband is {worst:.2f} dB."


@dataclass(frozen=True, repr=False)
class DesignedFilter(CheckResult):
    """A new design and its margins. Each family of filter adds how it was made. `lossless` is it without loss."""

    lossless: Design
    cure: str = field(default="", kw_only=True)
    """That one of the `notes` which says what to change, if the mask is missed."""

    @property
    @abstractmethod
    def order(self) -> int: ...

    @property
    @abstractmethod
    def passband_hz(self) -> Span:
        """The band that a plot shows in detail."""

    @property
    @abstractmethod
    def skirts_hz(self) -> Span:
        """A span that shows the passband falling away."""

    @abstractmethod
    def making(self) -> list[Block]:
        """What was chosen, and what to build."""

    @property
    def margin_db(self) -> float:
        """Infinite if the specification has no mask."""
        return super().margin_db if self.limits else math.inf

    @property
    def judged_bands(self) -> list[Span]:
        """The mask's passbands, or else the filter's own."""
        return _passbands(self.design.mask) or [self.passband_hz]

    @cached_property
    def passband_figures(self) -> dict[str, float]:
        """The written design's worst `insertion_loss_db` and `return_loss_db` over the `judged_bands`."""
        return {f"{kind[4:]}_db": _worst_db(self.design, kind, self.judged_bands) for kind in _FIGURES}

    def passband_rows(self) -> list[tuple[str, str, str]]:
        """Those figures, for a table of quantity, value and source."""
        figures = self.passband_figures.items()
        return [(f"worst {key[:-3].replace('_', ' ')}", f"{level:.2f} dB", "simulated") for key, level in figures]

    def action(self) -> str:
        if self.met:
            return after_a_pass(self.design, " on the design")
        return self.cure or "Change the specification as the notes below say, or relax that limit."

    def opening(self) -> Opening:
        if self.limits:
            return super().opening()
        loss, match = self.passband_figures.values()
        return Opening(
            Note("The specification has no mask, so nothing was checked.", "warning"),
            f"In the passband, the worst insertion loss is {loss:.2f} dB, and the worst return loss is {match:.2f} dB.",
            "Add a mask. `tuner yield` and `tuner retune` need one.",
        )

    def findings(self) -> list[Block]:
        return super().findings() if self.limits else []

    def details(self) -> list[Block]:
        return [*(Note(note, "warning") for note in self.notes if note != self.cure), *self.making()]
