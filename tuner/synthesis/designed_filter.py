"""What `synthesize` returns for every family of filter."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from tuner.base.results import Block, Note
from tuner.design import Design
from tuner.verdict.check import CheckResult

Span = tuple[float, float]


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

    def summary(self) -> list[Block]:
        if self.limits:
            return [*self.making(), *super().summary()]
        notes = (*self.notes, "The specification has no mask, so nothing was checked.")
        return [*self.making(), *(Note(note, "warning") for note in notes)]
