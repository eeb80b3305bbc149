"""Whether a shield case spoils a filter's stopband."""

import math
from dataclasses import dataclass, replace
from typing import Any

from tuner.base.errors import InputError
from tuner.base.results import Block, Listing, Note, Opening, Result, sentence
from tuner.base.units import HERTZ, METRE, show
from tuner.circuit.mask import mask_span
from tuner.design import Design
from tuner.microstrip import case_modes
from tuner.microstrip.elements import hairpin_of
from tuner.microstrip.validity import case_warnings

_LISTED = 6
_LARGEST = 1e4  # times the board's height


@dataclass(frozen=True, repr=False)
class CaseResult(Result):
    """A case's inner size in metres, `lid` being the air above the board, and what it does. `doubts` are in words."""

    length: float
    width: float
    lid: float
    cutoff_hz: float
    surface_wave_hz: float
    modes: tuple[case_modes.BoxMode, ...]
    mask_hz: tuple[float, float]
    doubts: tuple[str, ...]

    @property
    def clear(self) -> bool:
        return not self.doubts

    def _in_mask(self, mode: case_modes.BoxMode) -> bool:
        return self.mask_hz[0] <= mode.hz <= self.mask_hz[1]

    def to_dict(self) -> dict[str, Any]:
        modes = [vars(mode) | {"in_mask": self._in_mask(mode)} for mode in self.modes]
        return vars(self) | {"modes": modes, "doubts": list(self.doubts), "clear": self.clear}

    def opening(self) -> Opening:
        end = show(self.mask_hz[1], HERTZ)
        if self.clear:
            lowest = show(min(self.cutoff_hz, *(mode.hz for mode in self.modes)), HERTZ, 4)
            verdict = Note(f"The case is clear of the mask, which ends at {end}.", "good")
            return Opening(verdict, f"The lowest wave in it starts at {lowest}.", "Nothing. This case can be used.")
        faults, _, cures = zip(*(doubt.rpartition("; ") for doubt in self.doubts), strict=True)
        verdict = Note(f"The case is NOT clear of the mask, which ends at {end}.", "bad")
        return Opening(verdict, " ".join(map(sentence, faults)), " ".join(map(sentence, cures)))

    def details(self) -> list[Block]:
        rows: list[tuple[str, str, str | Note]] = [("waveguide cut-off", show(self.cutoff_hz, HERTZ, 4), "")]
        for mode in self.modes[:_LISTED]:
            place = Note("in the mask", "bad") if self._in_mask(mode) else ""
            rows.append((f"box mode {mode.along}, {mode.across}", show(mode.hz, HERTZ, 4), place))
        rows.append(("TE surface wave", show(self.surface_wave_hz, HERTZ, 4), ""))
        title = (
            f"A case of {1e3 * self.length:.4g} × {1e3 * self.width:.4g} mm, {1e3 * self.lid:.4g} mm above the board"
        )
        return [Listing(title, ("wave", "frequency", ""), rows)]


def check_case(
    design: Design, *, length: float | None = None, width: float | None = None, lid: float | None = None
) -> CaseResult:
    """The waves in a case around the design's hairpin filter. Sizes (m) default to the board's and the element's lid.

    `length` runs from port to port. The board is taken to cover the floor.
    """
    layout, mask = hairpin_of(design).layout(), design.require_mask()
    length, width = layout.size[0] if length is None else length, layout.size[1] if width is None else width
    board = replace(layout.board, lid=layout.board.lid if lid is None else lid)
    if math.isinf(board.lid):
        with design.locating_errors():
            raise InputError("the filter has no lid; give its height above the board, as lid in the element or --lid")
    heights = [y for polygon in layout.metal for _, y in polygon]
    least = {"length": layout.size[0] - 2 * layout.feed_length, "width": max(heights) - min(heights), "lid": 0.0}
    for (name, smallest), size in zip(least.items(), (length, width, board.lid), strict=True):
        if not smallest < size < _LARGEST * board.height:
            cure = "check its unit" if size > smallest else f"make it more than {show(smallest, METRE, 3)}"
            raise InputError(f"a case with a {name} of {show(size, METRE)} does not fit this filter; {cure}")
    waves = (
        case_modes.cutoff(board, width),
        case_modes.surface_wave_onset(board),
        case_modes.box_modes(board, length, width),
    )
    return CaseResult(
        length, width, board.lid, *waves, mask_span(mask), tuple(case_warnings(board, length, width, mask))
    )
