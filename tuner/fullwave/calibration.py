"""The real board's εr and loss, from a measured line or resonator."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.base.results import Block, Listing, Note, Opening, Result, signed_db
from tuner.base.units import HERTZ, show
from tuner.circuit.expression import Constant, Name
from tuner.circuit.microstrip_types import MICROSTRIP_TYPES
from tuner.design import Design
from tuner.fullwave import coupons
from tuner.fullwave.full_wave import passband_of
from tuner.microstrip.elements import board_of, field_values
from tuner.microstrip.geometry import Board
from tuner.solver.element_models import require_valid_models
from tuner.synthesis.hairpin_curves import on_scratch_designs
from tuner.touchstone import read_two_port
from tuner.verdict.check import check_if_possible, reason_of
from tuner.verdict.next_steps import to_tune

if TYPE_CHECKING:
    from tuner.touchstone import MeasurementSource

_FITTED = ("er", "tan_delta", "conductivity")
_INDEPENDENT_POINTS = 30  # a sweep's errors are smooth, so more points than this tell no more
_LEAST_NOISE = 1e-4
_DOUBTFUL_FIT, _NO_FIT = 0.03, 0.08


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """`design` is the user's with the calibrated `board`. `errors` are standard errors, from the misfit alone."""

    design: Design
    nominal: Board
    board: Board
    at_hz: float
    errors: dict[str, float]
    fit_rms: float
    traces: tuple[coupons.Trace, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        found = {key: getattr(self.board, key) for key in _FITTED}
        return found | {"at_hz": self.at_hz, "errors": self.errors, "fit_rms": self.fit_rms, "notes": list(self.notes)}

    def opening(self) -> Opening:
        found = f"{self.board.er:.4g} at {show(self.at_hz, HERTZ, 3)}"
        if self.fit_rms > _DOUBTFUL_FIT:
            verdict = Note(f"εr may be {found}, but the fit misses by {self.fit_rms:.3f} rms.", "warning")
            return Opening(verdict, "", "Check the coupon's length and width, and the analyser's calibration.")
        words, judged = f"εr is {found}; the fit is within {self.fit_rms:.4f} rms.", check_if_possible(self.design)
        action = "Use the calibrated design from now on."
        if judged is None:
            return Opening(Note(words), "", action)
        outcome = "meets the mask, with a margin of" if judged.met else "does NOT meet the mask: the margin is"
        verdict = Note(
            f"{words} On this board the design {outcome} {signed_db(judged.margin_db)}.", judged.verdict().tone
        )
        action = action if judged.met else to_tune(self.design, " on the calibrated design")
        return Opening(verdict, reason_of(judged.limits), action)

    def findings(self) -> list[Block]:
        rows = [
            (key, f"{getattr(self.nominal, key):.4g}", f"{getattr(self.board, key):.4g}", f"± {self.errors[key]:.2g}")
            for key in _FITTED
        ]
        return [Listing("Board", ("field", "before", "calibrated", "error"), rows)]

    def details(self) -> list[Block]:
        return [Note(note, "warning") for note in self.notes]


def calibrate(
    design: Design,
    measured: "MeasurementSource",
    *,
    line: float | None = None,
    resonator: float | None = None,
    width: float | None = None,
    thru: "MeasurementSource | None" = None,
) -> Calibration:
    """Fit the design's board to a measured `line`, or a gap-coupled straight `resonator`, of that length in metres.

    The strip is `width` wide (by default as the feed lines) and has no lid. With `thru`, a shorter line between
    the same connectors, `line` is the difference of the two lengths.
    """
    fields = _first_board(design)
    design.require_two_ports("calibrate")
    require_valid_models(design)
    nominal, width = board_of(fields), fields.get("feed_width", fields["width"]) if width is None else width
    length = resonator if line is None else line
    if length is None or None not in (line, resonator) or (thru is not None and line is None):
        raise InputError("give the length of either a line (with or without a thru) or a resonator")
    for name, size, low, high in (("length", length, 1, 1e4), ("width", width, 0.05, 20)):
        if not low <= size / nominal.height <= high:
            raise InputError(
                f"the strip's {name} is {size / nominal.height:.3g} times the board's height; check its unit"
            )

    measurement, uncovered = read_two_port(measured, design.impedances), replace(nominal, lid=math.inf)
    at_hz = sum(passband_of(design.mask)) / 2 if design.mask else float(measurement.f.mean())
    if line is None:
        coupon = coupons.resonator_coupon(uncovered, width, length, at_hz, measurement)
    else:
        shorter = None if thru is None else read_two_port(thru, design.impedances)
        coupon = coupons.line_coupon(uncovered, width, length, at_hz, measurement, shorter)
    with on_scratch_designs():
        row, errors, rms = _fit(coupon, nominal)
        traces = tuple(coupon.shown(row))
    if rms > _NO_FIT or not 0.6 < row[0] / nominal.er < 1.6:
        fault = f"does not look like that strip on this board (the best εr is {row[0]:.3g}, with a misfit of {rms:.2f})"
        cure = f"check the length, the width, the kind of strip, and the design's er of {nominal.er:g}"
        raise InputError(f"{fault}; {cure}", measurement.name)

    found = {key: float(f"{value:.5g}") for key, value in zip(_FITTED, row, strict=False)}
    notes = list(measurement.notes)
    if line is not None and thru is None:
        share = 2e-3 / length / math.sqrt(nominal.er)
        notes.append(f"Each millimetre of connector left in the data adds about {share:.1%} to εr; a thru removes it.")
    if abs(found["er"] / nominal.er - 1) > 0.15:
        notes.append("εr is far from the nominal one; check the strip's length, and what lies beyond its ends.")
    if rms > _DOUBTFUL_FIT:
        notes.append("The fit is poor; check the strip's dimensions and the analyser's calibration.")
    if errors["conductivity"] > 0.5 * found["conductivity"]:
        notes.append("The data fix the total loss, not its split between board and metal.")
    board = replace(nominal, **found)
    return Calibration(
        _on_board(design, nominal, found), nominal, board, coupon.at_hz, errors, rms, traces, tuple(notes)
    )


def _first_board(design: Design) -> dict[str, float]:
    """The fields of the first element that has a `width`, which a step or a tee has not."""
    for element in design.elements.values():
        if element.type in MICROSTRIP_TYPES and "width" in element.fields:
            return field_values(element, design.values)
    with design.locating_errors():
        raise InputError("the design has no microstrip line to take the board from; see `tuner example hairpin3`")


def _fit(coupon: coupons.Coupon, nominal: Board) -> tuple[Reals, dict[str, float], float]:
    """The coupon's unknowns, the board's standard errors, and the rms misfit.

    The two losses differ only in how they grow with frequency, so each is held loosely to its nominal value.
    """
    from scipy.optimize import least_squares

    loss_scale = max(nominal.tan_delta, 0.003)

    def unknowns(x: Reals) -> Reals:
        """From εr, tan δ in units of its scale, and the metal's loss over the nominal."""
        return np.array([x[0], x[1] * loss_scale, nominal.conductivity / x[2] ** 2, *x[3:]])

    def errors(x: Reals, noise: float) -> Reals:
        misfit = coupon.errors(unknowns(x)[None])[0]
        strays = np.r_[(x[1:3] - prior) / (1.0, 0.5), x[3:] / 10]
        return np.concatenate([misfit / noise * math.sqrt(min(_INDEPENDENT_POINTS / len(misfit), 1)), strays])

    prior = np.array([nominal.tan_delta / loss_scale, 1.0])
    x, noise = np.r_[coupon.er, prior + 1e-3, coupon.own], 0.1
    own = len(coupon.own)
    bounds = [1.01, 0, 0.1, *[-5] * own], [np.inf, 0.5 / loss_scale, 30, *[2] * own]
    for _ in range(3):
        fit = least_squares(errors, np.clip(x, *bounds), bounds=bounds, args=(noise,), x_scale="jac", max_nfev=60)
        x, rms = fit.x, float(np.sqrt(np.mean(coupon.errors(unknowns(fit.x)[None]) ** 2)))
        noise = max(rms, _LEAST_NOISE)
    row, spread = unknowns(x), np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac, rcond=1e-18)))
    slopes = 1.0, loss_scale, 2 * row[2] / x[2]
    return row, {key: float(slope * error) for key, slope, error in zip(_FITTED, slopes, spread, strict=False)}, rms


def _on_board(design: Design, nominal: Board, found: dict[str, float]) -> Design:
    """Each element on that board gets the new values: through its parameter, where the field names one."""
    elements, values = dict(design.elements), {}
    for name, element in design.elements.items():
        fields = field_values(element, design.values) if element.type in MICROSTRIP_TYPES else {}
        if (fields.get("er"), fields.get("height")) != (nominal.er, nominal.height):
            continue
        for key, value in found.items():
            if isinstance(expression := element[key], Name):
                values[expression.name] = value
            else:
                moved = expression + (value - fields[key]) if expression.names else Constant(value)
                elements[name] = elements[name].with_fields({key: moved})
    return replace(design, elements=elements).with_values(values)
