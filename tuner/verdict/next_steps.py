"""What to do once the mask is judged. A command is named as ready only if the design has what that command needs."""

from tuner.circuit.circuit import Circuit
from tuner.circuit.parameter import Parameter

_DOUBT_CURES = {
    "noise": "Lower the analyser's noise (narrow the IF bandwidth, or average), and measure again.",
    "glitch": "Sweep again, with more points at the glitch.",
    "few points": "Sweep again with more points, or with a point at each edge of the mask's bands.",
    "not measured": "Measure the missing S-parameter too, and check again.",
}


def _used(design: Circuit) -> list[Parameter]:
    return [design.parameters[name] for name in design.used]


def can_move(design: Circuit) -> bool:
    """Whether `center` and `front` have a value to move."""
    return any(parameter.tunable for parameter in _used(design))


def can_tune(design: Circuit) -> bool:
    return can_move(design) or any(element.choose_from for element in design.elements.values())


def can_trim(design: Circuit) -> bool:
    return any(parameter.trim for parameter in _used(design))


def has_tolerances(design: Circuit) -> bool:
    return any(own and own.amount for p in _used(design) for own in (p.tolerance, p.lot_tolerance))


def to_tune(design: Circuit, which: str = "") -> str:
    """`which` says what to run it on, if that is not the user's own file."""
    if can_tune(design):
        return f"Run `tuner tune`{which} to search for values that meet the mask."
    return f"Give `min` and `max` to the values that may change, and then run `tuner tune`{which}."


def to_find_the_yield(design: Circuit, which: str = "") -> str:
    if has_tolerances(design):
        return f"Run `tuner yield`{which} to see how many built units will pass."
    return f"Give the parts a `tolerance`, and then run `tuner yield`{which} to see how many built units will pass."


def after_a_pass(design: Circuit, which: str = "") -> str:
    """For a circuit that meets its mask."""
    if [(element.type, bool(element.mapped)) for element in design.elements.values()] == [("hairpin", False)]:
        return f"Run `tuner fullwave`{which} before you build, because the fast model is only approximate."
    return to_find_the_yield(design, which)


def after_a_measurement(design: Circuit, status: str) -> str:
    """`status` is "pass", "fail" or a doubt."""
    if status == "pass":
        return "Nothing. This unit needs no adjustment."
    if status != "fail":
        return _DOUBT_CURES[status]
    if can_trim(design):
        return "Run `tuner retune` with this measurement to see what to adjust."
    if design.elements:
        return "Run `tuner fit` with this measurement to see which values differ from the design."
    return "Adjust the unit and measure again. `tuner retune` can say what to adjust only if the file has the circuit."
