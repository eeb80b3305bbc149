"""What a page shows besides text: charts, bars and drawings, as plain data."""

from collections.abc import Sequence
from typing import NamedTuple

from tuner.base.arrays import Reals
from tuner.base.results import Tone

BLUE, ORANGE, GREEN, GREY, PURPLE, RED = "#1565c0", "#e07b00", "#2e7d32", "#78848f", "#7b3fa0", "#c62828"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
INK = "#1d2733"
TONE_COLOURS: dict[Tone, str] = {"plain": INK, "good": GREEN, "bad": RED, "warning": "#8a5a00"}

Span = tuple[float, float]


class Axis(NamedTuple):
    """Without a `span`, it takes in all that is drawn. `is_whole` if it counts things."""

    name: str
    unit: str = ""
    span: Span | None = None
    is_whole: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


class Line(NamedTuple):
    """`x` rises, and a `y` that is not finite leaves a gap. `dash` is "solid", "dash", "dot" or "thin"."""

    name: str
    x: Reals
    y: Reals
    colour: str = BLUE
    dash: str = "solid"


class Envelope(NamedTuple):
    """The area between two curves."""

    name: str
    x: Reals
    low: Reals
    high: Reals
    colour: str


class Box(NamedTuple):
    """A zone of the mask, a histogram's bar or, with no width or no height, a rule. An edge may be infinite.

    Boxes and dots of one `name` share an entry of the legend. `tip` is shown on hover.
    """

    name: str
    x: Span
    y: Span
    colour: str
    outline: str = "none"
    tip: str = ""


class Dot(NamedTuple):
    name: str
    x: float
    y: float
    colour: str = BLUE
    tip: str = ""


class Mark(NamedTuple):
    """A limit's worst point. `is_worst` if that limit decides the verdict."""

    x: float
    y: float
    text: str
    tone: Tone
    is_worst: bool
    tip: str


Layer = Line | Envelope | Box | Dot | Mark


class Chart(NamedTuple):
    """Later layers lie on top."""

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    caption: str = ""


class Locus(NamedTuple):
    """A reflection against a port of `ohms`, at `f` in Hz. It is drawn bold within `bands`."""

    name: str
    f: Reals
    re: Reals
    im: Reals
    ohms: float
    bands: Sequence[Span]
    colour: str = BLUE
    dash: str = "solid"


class SmithChart(NamedTuple):
    """`circles` are the radii of the limits on return loss."""

    title: str
    loci: Sequence[Locus]
    circles: Sequence[float]
    marks: Sequence[Mark]
    caption: str = ""


class Bar(NamedTuple):
    """`text` is the value in words, and `error` one standard deviation."""

    name: str
    value: float
    text: str
    colour: str = BLUE
    error: float = 0.0


class Bars(NamedTuple):
    """Named bars from zero, the first at the top. The scale reaches at least `reach` to each side."""

    title: str
    bars: Sequence[Bar]
    caption: str = ""
    reach: float = 0.0


class Drawing(NamedTuple):
    """An <svg> element with a viewBox, in which users' text is already escaped. A wide one has a row to itself."""

    title: str
    svg: str
    caption: str = ""
    is_wide: bool = True


Figure = Chart | SmithChart | Bars | Drawing
