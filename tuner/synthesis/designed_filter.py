"""What `synthesize` returns for every family of filter."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tuner.base.results import Block, Note
from tuner.circuit.mask import Limit, Mask
from tuner.design import Design
from tuner.synthesis.final_tuning import margin_of
from tuner.verdict.check import CheckResult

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
        """What was chosen and what to build: all that comes before the limits in the summary."""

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

    def summary(self) -> list[Block]:
        if self.limits:
            return [*self.making(), *super().summary()]
        notes = (*self.notes, "The specification has no mask, so nothing was checked.")
        return [*self.making(), *(Note(note, "warning") for note in notes)]
