"""Tapped hairpin filters in microstrip: the board in a specification, and the design file made for it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tuner.base.errors import InputError, within
from tuner.base.results import Block, Listing, Note
from tuner.base.toml_tables import FORMAT_VERSION, Table
from tuner.base.units import HERTZ, METRE, OHM, SPEED_OF_LIGHT, in_unit, parse_unit, show
from tuner.circuit.design_writer import mask_lines, toml_lines
from tuner.circuit.expression import Constant
from tuner.circuit.microstrip_types import BOARD_FIELDS
from tuner.design import Design
from tuner.microstrip.elements import hairpin_of
from tuner.microstrip.geometry import Board, Hairpin
from tuner.microstrip.modes import line_on, width_for
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.hairpin_curves import PERFECT_METAL, beyond_arms, half_wave
from tuner.synthesis.hairpin_sizes import corrected, parameter_names, read_curves, require_etchable, tap_range
from tuner.synthesis.specification import Specification
from tuner.synthesis.technology import Technology, Unrealisable

DEFAULT_MIN_GAP = 0.15e-3
_MILLIMETRE = parse_unit(" mm")
_ETCHING = "0.03 mm"


def technology(specification: Specification) -> Technology:
    table = specification.own_keys("board", "resonator")
    raw = table.required("board", '{ er = 4.0, tan_delta = 0.005, height = "1 mm" }')
    with within("board", "board"):
        board = Table(raw, (*BOARD_FIELDS, "wall", "min_gap"))
        fields = {
            key: _board_field(board, key) for key, spec in BOARD_FIELDS.items() if key in board or spec.default is None
        }
        sizes = {key: board.positive(key, METRE) for key in ("wall", "min_gap") if key in board}
    with within("resonator", "resonator"):
        resonator = Table(table.raw.get("resonator", {}), ("width", "spacing"))
        sizes |= {key: resonator.positive(key, METRE) for key in resonator.raw}
        if sizes.get("spacing", math.inf) < sizes.get("min_gap", DEFAULT_MIN_GAP):
            raise InputError("spacing is narrower than the board's min_gap; widen it", keys=("spacing",))
    return _Hairpins(specification, Board(**fields), sizes)


def _board_field(board: Table, key: str) -> float:
    spec = BOARD_FIELDS[key]
    value = board.positive(key, spec.dimension, or_zero=spec.lowest == 0)
    if not spec.lowest <= value <= spec.highest:
        span = f"from {spec.lowest:g} to {spec.highest:g}" if spec.highest < math.inf else f"over {spec.lowest:g}"
        raise InputError(f"{key} is {value:g}; keep it {span}", keys=(key,))
    return value


def _tidy(metres: float) -> float:
    return float(f"{metres:.2e}")


class _Hairpins(Technology):
    orders = range(2, 8)
    trials = 0
    iterations = 60
    second_passband = 2.0

    def __init__(self, specification: Specification, board: Board, sizes: Mapping[str, float]) -> None:
        self.specification, self.board, self.sizes = specification, board, sizes
        self.min_gap = sizes.get("min_gap", DEFAULT_MIN_GAP)
        self.ohms, other = specification.impedances
        if other != self.ohms:
            raise InputError("a hairpin filter's two taps are alike; give both ports the same impedance")
        self.feed_width = _tidy(width_for(board, self.ohms))
        if abs(line_on(board, self.feed_width).admittance[0] * self.ohms - 1) > 0.05:
            fault = f"no line on this board has the ports' {show(self.ohms, OHM)}"
            raise InputError(f"{fault}; check the board's er and the units of its sizes", keys=("board",))

    def _width(self, center_hz: float) -> float:
        """That of the feed lines, unless the wave is so short that it would make a patch of the resonator."""
        slender = SPEED_OF_LIGHT / center_hz / math.sqrt(self.board.er) / 35
        return self.sizes.get("width", _tidy(min(self.feed_width, max(slender, 0.3 * self.board.height, self.min_gap))))

    def _kind(self, center_hz: float) -> Hairpin:
        """One resonator of about the right length."""
        width, height = self._width(center_hz), self.board.height
        roomy = 1e3 * (width + height + self.feed_width)
        kind = Hairpin(
            board=self.board,
            lengths=(roomy,),
            gaps=(),
            tap=self.feed_width / 2,
            width=width,
            spacing=self.sizes.get("spacing", max(width, self.min_gap)),
            feed_width=self.feed_width,
            feed_length=_tidy(8 * height),
            wall=self.sizes.get("wall", math.inf),
        )
        length = (half_wave(kind) / center_hz - beyond_arms(kind)) / 2
        if length < 1.2 * (width + self.feed_width):
            fault = f"at {show(center_hz, HERTZ)} a half wave is too short to fold on this board"
            raise Unrealisable(f"{fault}; use a thinner board, or check the units", keys=("filter", "board"))
        return replace(kind, lengths=(length,))

    def unloaded_q(self, center_hz: float) -> float:
        line = line_on(self.board, self._width(center_hz))
        return float(1 / (line.skin[0] / math.sqrt(center_hz) + line.tan_delta[0]))

    def values(self, plan: FilterPlan) -> dict[str, float]:
        values = corrected(read_curves(self._kind(plan.center_hz), plan, self.ohms), plan, self.ohms)
        require_etchable(values, self.min_gap)
        return values

    def _bounds(self, name: str, values: Mapping[str, float], kind: Hairpin) -> tuple[float, float]:
        value = values[name]
        if name == "P":
            shortest = min(length for key, length in values.items() if key.startswith("L"))
            lowest, highest = tap_range(kind, 0.94 * shortest)
            return min(value, max(lowest, kind.feed_width / 2)), max(value, highest)
        return (0.94 * value, 1.06 * value) if name.startswith("L") else (max(self.min_gap, 0.3 * value), 2.5 * value)

    def design(self, plan: FilterPlan, values: Mapping[str, float]) -> Design:
        kind, board, specification = self._kind(plan.center_hz), self.board, self.specification
        parameters: dict[str, object] = {}
        for name, value in values.items():
            low, high = self._bounds(name, values, kind)
            parameters[name] = {
                "value": in_unit(value, _MILLIMETRE, 6),
                "min": in_unit(low, _MILLIMETRE, 4),
                "max": in_unit(high, _MILLIMETRE, 4),
                "tolerance": _ETCHING,
            }
        parameters["W"] = {"value": in_unit(kind.width, _MILLIMETRE, 6), "tolerance": _ETCHING}
        parameters["er"] = {"value": board.er, "lot_tolerance": "2 %"}
        parameters["h"] = {"value": in_unit(board.height, _MILLIMETRE, 6), "lot_tolerance": "5 %"}
        sizes = {key: getattr(kind, key) for key in ("spacing", "feed_width", "feed_length", "wall")}
        sizes |= {"lid": board.lid, "thickness": board.thickness}
        element: dict[str, object] = {"type": "hairpin", "nodes": list(specification.ports)}
        element |= parameter_names(plan.order) | {"width": "W"}
        element |= {key: in_unit(size, _MILLIMETRE, 6) for key, size in sizes.items() if math.isfinite(size)}
        element |= {"er": "er", "height": "h", "tan_delta": board.tan_delta, "conductivity": board.conductivity}
        lines = [
            f"# A tapped hairpin filter: {plan}.",
            *toml_lines({"format": FORMAT_VERSION, "title": specification.title}, aligned=False),
            "\n[ports]",
            *toml_lines({port: show(ohms, OHM, None) for port, ohms in specification.ports.items()}),
            "\n# L (arms) and P (taps) run from the inner edge of a bend; S are the gaps between resonators.",
            "# The tolerances are typical ones: put in those of your board house.",
            "[parameters]",
            *toml_lines(parameters),
            "\n[elements.filter]",
            *toml_lines(element),
            *mask_lines(specification.mask),
        ]
        return Design.from_toml("\n".join(lines) + "\n")

    def lossless(self, design: Design) -> Design:
        element = design.elements["filter"].with_fields(
            {"tan_delta": Constant(0), "conductivity": Constant(PERFECT_METAL)}
        )
        return replace(design, elements={"filter": element})

    def parts(self, plan: FilterPlan, design: Design) -> list[Block]:
        hairpin = hairpin_of(design)
        rows = [
            ("arm lengths L", ", ".join(f"{1e3 * length:.3f}" for length in hairpin.lengths)),
            ("gaps S", ", ".join(f"{1e3 * gap:.3f}" for gap in hairpin.gaps)),
            ("tap position P", f"{1e3 * hairpin.tap:.3f}"),
            ("arm width, spacing", f"{1e3 * hairpin.width:.3f}, {1e3 * hairpin.spacing:.3f}"),
            ("feed width", f"{1e3 * hairpin.feed_width:.3f}"),
            ("board", " × ".join(f"{1e3 * side:.1f}" for side in hairpin.layout().size)),
        ]
        caution = "These are the fast model's dimensions; `tuner refine` corrects them against a full-wave solver."
        return [Listing("Layout", ("dimension", "mm"), rows, 2), Note(caution)]
