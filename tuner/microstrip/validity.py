"""Where the fast model may be trusted, and what a case does that the model leaves out."""

import math
import warnings
from collections.abc import Iterator, Mapping

from tuner.base.errors import InputError, TunerWarning, within
from tuner.base.units import HERTZ, METRE, SPEED_OF_LIGHT, show
from tuner.circuit.circuit import Circuit
from tuner.circuit.design_reader import shown_name
from tuner.circuit.mask import Mask, mask_span
from tuner.circuit.microstrip_types import MICROSTRIP_TYPES
from tuner.microstrip import case_modes
from tuner.microstrip.elements import board_of, field_values, hairpin_of, numbered, strip_widths
from tuner.microstrip.geometry import Board
from tuner.microstrip.modes import MU_0, line_on

# In units of the board's height.
_LINE_RANGES = {"width": (0.1, 10), "gap": (0.05, math.inf), "thickness": (0, 0.1), "lid": (2, math.inf)}
_HAIRPIN_RANGES = _LINE_RANGES | {
    "width": (0.25, 6),
    "feed_width": (0.25, 6),
    "spacing": (0.25, 8),
    "gap": (0.05, 12),
    "wall": (3, math.inf),
}
_JUNCTION_RANGES = _LINE_RANGES | {"width": (0.15, 10), "diameter": (0.1, 1.5)}
_RANGES = {
    "hairpin": _HAIRPIN_RANGES,
    **dict.fromkeys(("microstrip_step", "microstrip_tee", "microstrip_via"), _JUNCTION_RANGES),
}
_THICKEST_BOARD = 15e6  # Hz·m
_LARGEST_CASE = 0.5  # m
_HOPELESS = 100  # times outside a range: the unit was forgotten


def warn_of_microstrip(circuit: Circuit) -> None:
    """Refuse a microstrip element that cannot be drawn, and warn of one that the model does not cover."""
    for name, element in circuit.elements.items():
        for doubt in element_warnings(circuit, name) if element.type in MICROSTRIP_TYPES else ():
            warnings.warn(f"element {shown_name(name)}: {doubt}", TunerWarning, stacklevel=1)


def element_warnings(circuit: Circuit, name: str) -> list[str]:
    """Why the response of one microstrip element may differ from the model's."""
    element = circuit.elements[name]
    fields = field_values(element, circuit.values)
    with circuit.locating_errors(), within(f"element {shown_name(name)}", "elements", name):
        doubts = list(_out_of_range(fields, element.type))
        for width in strip_widths(fields) if doubts else ():
            line_on(board_of(fields), width)  # if it cannot be solved, say so here, where the place is known
    doubts += _over_the_mask(fields, circuit.mask) if circuit.mask else []
    found = [f"{doubt}; the fast model is less accurate there" for doubt in doubts]
    if element.type == "hairpin":
        found += [
            f"{key} is {show(fields[key], METRE, 3)}; is its unit missing? A bare number is in SI units"
            for key in ("feed_length", "wall", "lid")
            if _LARGEST_CASE < fields[key] < math.inf
        ]
        layout = hairpin_of(circuit, name).layout()
        if layout.walled and math.isfinite(layout.board.lid) and circuit.mask:
            found += case_warnings(layout.board, *layout.size, circuit.mask)
    return found


def case_warnings(board: Board, length: float, width: float, mask: Mask) -> list[str]:
    """What a case of this inner size does within the mask's span."""
    start, stop = mask_span(mask)
    inside = [mode for mode in case_modes.box_modes(board, length, width) if start <= mode.hz <= stop]
    doubts = []
    if (cutoff := case_modes.cutoff(board, width)) <= stop:
        doubts.append(
            f"the case is a waveguide above {show(cutoff, HERTZ, 3)}, so power can bypass the filter within the mask; "
            f"make it narrower than {show(case_modes.widest(board, stop), METRE, 3)}"
        )
    if inside:
        listed = ", ".join(show(mode.hz, HERTZ, 3) for mode in inside[:3]) + (", …" if len(inside) > 3 else "")
        doubts.append(
            f"the case resonates within the mask, at {listed}; make it smaller, or line its lid with absorber"
        )
    return doubts


def _out_of_range(fields: Mapping[str, float], element_type: str) -> Iterator[str]:
    ranges, is_hairpin = _RANGES.get(element_type, _LINE_RANGES), element_type == "hairpin"
    for key, value in fields.items():
        low, high = ranges.get(key.rstrip("0123456789"), (0, math.inf))
        ratio = value / fields["height"]
        if not low / _HOPELESS <= ratio <= high * _HOPELESS:
            raise InputError(f"{key} is {ratio:.3g} times the board's height; check the units of both", keys=(key,))
        if not low <= ratio <= high:
            bound = f"under {low:g}" if ratio < low else f"over {high:g}"
            yield f"{key} is {bound} times the board's height"
        if key.startswith(("gap", "width")) and value < 2 * fields["thickness"]:
            yield f"{key} is under twice the metal's thickness"
    if not (2 <= fields["er"] <= 13 if is_hairpin else fields["er"] <= 20):
        yield f"er is outside {'2 to 13' if is_hairpin else '1 to 20'}"
    if fields["tan_delta"] > 0.05:
        yield "tan_delta is over 0.05"
    if fields.get("diameter", 0) > fields.get("width", math.inf):
        yield "the via is wider than its strip"
    if is_hairpin and min(numbered(fields, "length")) < 3 * max(fields["width"], fields["height"]):
        yield "an arm is shorter than 3 times its width or the board's height"
    if is_hairpin and fields["tap"] < fields["feed_width"] / 2:
        yield "the feed line overlaps the bend"


def _over_the_mask(fields: Mapping[str, float], mask: Mask) -> Iterator[str]:
    board, (_, stop) = board_of(fields), mask_span(mask)
    widest = max([*strip_widths(fields), fields.get("feed_width", 0)]) + 0.8 * board.height
    second_mode = SPEED_OF_LIGHT / (2 * widest * math.sqrt(board.er))
    highest = min(_THICKEST_BOARD / board.height, second_mode / 2, case_modes.surface_wave_onset(board) / 2)
    if stop > highest:
        yield f"the mask reaches past {show(highest, HERTZ, 3)}, where the lines are no longer quasi-TEM"
    if 0 < board.thickness * math.sqrt(math.pi * stop * MU_0 * board.conductivity) < 3:
        yield "the metal is thinner than 3 skin depths"
