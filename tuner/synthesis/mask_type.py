"""Which type of filter a mask asks for."""

from typing import NamedTuple

from tuner.circuit.mask import Limit, Mask

TYPES = {"lowpass": "low-pass", "highpass": "high-pass", "bandpass": "band-pass", "bandstop": "band-stop"}


class Stopbands(NamedTuple):
    """A mask's limits on attenuation, by where they lie: below all passbands, between two, and above all."""

    below: list[Limit]
    between: list[Limit]
    above: list[Limit]

    @property
    def type(self) -> str | None:
        """The simplest filter that has them. None if there are none, or if no single type has them all."""
        if self.between:
            return None if self.below or self.above else "bandstop"
        if self.below:
            return "bandpass" if self.above else "highpass"
        return "lowpass" if self.above else None

    def enclosed(self, passbands: list[Limit]) -> list[Limit]:
        """The passbands that part one inner stopband from another."""
        return [
            limit
            for limit in passbands
            if any(stop.to_hz < limit.from_hz for stop in self.between)
            and any(stop.from_hz > limit.to_hz for stop in self.between)
        ]

    def strangers(self, kind: str) -> list[Limit]:
        """Those that a filter of this type cannot have."""
        if kind == "bandstop":  # which has one, anywhere
            return [*(self.below if self.between or self.above else []), *(self.above if self.between else [])]
        return [*self.between, *(self.below if kind == "lowpass" else self.above if kind == "highpass" else [])]


def passing(mask: Mask) -> list[Limit]:
    return [limit for limit in mask if limit.is_passband]


def stopping(mask: Mask) -> list[Limit]:
    """A limit that the passband's own loss may meet, such as a flat 1 dB at least, makes no stopband."""
    losses = [limit for limit in mask if limit.kind == "max_insertion_loss"]
    return [
        limit
        for limit in mask
        if not limit.is_passband
        and not any(m.from_hz <= limit.from_hz <= limit.to_hz <= m.to_hz and m.level >= limit.level for m in losses)
    ]


def stopbands(mask: Mask) -> Stopbands:
    places = Stopbands([], [], [])
    for limit in stopping(mask) if passing(mask) else ():
        is_over = any(other.from_hz < limit.from_hz for other in passing(mask))
        is_under = any(other.to_hz > limit.to_hz for other in passing(mask))
        (places.between if is_over == is_under else places.above if is_over else places.below).append(limit)
    return places
