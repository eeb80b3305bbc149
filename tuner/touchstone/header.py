"""The option line of a Touchstone file and the keywords of version 2."""

import math
import re
from dataclasses import dataclass

from tuner.base.errors import InputError, quoted, suggestion
from tuner.touchstone.size_limits import MAX_PORTS

EXAMPLE = '"# MHz S DB R 50"'
HERTZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_CHOICES = {"unit": tuple(HERTZ_PER_UNIT), "kind": ("s", "y", "z", "h", "g"), "form": ("ri", "ma", "db")}
_KEYWORDS = (
    "Version",
    "Number of Ports",
    "Two-Port Data Order",
    "Number of Frequencies",
    "Number of Noise Frequencies",
    "Reference",
    "Matrix Format",
    "Network Data",
    "Noise Data",
    "Begin Information",
    "End Information",
    "End",
)


@dataclass(frozen=True)
class Options:
    """What an option line says. The defaults are the standard's."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    resistances: tuple[float, ...] = (50.0,)
    """Empty after a bare R, which scikit-rf writes where comments give the ports' impedances."""


@dataclass
class Header:
    """All that a file says about its numbers."""

    options: Options | None = None
    has_empty_options: bool = False
    """A "#" alone asks for the defaults, unless another line says more."""
    version: int = 1
    ports: int | None = None
    points: int | None = None
    references: tuple[float, ...] | None = None
    matrix_format: str = "full"
    data_order: str | None = None

    def take_options(self, line: str, *, follows_data: bool) -> bool:
        """Take a line that starts with "#", and say whether it counts. The standard ignores all but the first."""
        if not line.strip("# \t"):
            self.has_empty_options = True
            return True
        if not looks_like_options(line):
            return False
        if self.options is None:
            self.options = _parse_options(line)
            return True
        try:
            agrees = _parse_options(line) == self.options
        except InputError:
            return False
        if follows_data and not agrees:
            raise InputError("a second option line contradicts the first; keep one sweep in each file")
        return agrees

    def take_keyword(self, line: str) -> str:
        """Note what a line such as "[Number of Ports] 2" says, and return its keyword in lower case."""
        written, _, value = line[1:].partition("]")
        keyword, value = " ".join(written.lower().replace("_", " ").split()), value.strip(" \t,;").lower()
        match keyword:
            case "version":
                self.version = int(_one_of(value.replace(",", "."), ("1", "1.0", "1.1", "2", "2.0", "2.1"))[0])
            case "number of ports":
                self.ports = checked_ports(_count(value))
            case "number of frequencies":
                self.points = _count(value)
            case "reference":
                self.references = resistances(value)
            case "matrix format":
                self.matrix_format = _one_of(value, ("full", "lower", "upper"))
            case "two-port data order":
                self.data_order = _one_of(value, ("12_21", "21_12"))
            case "mixed-mode order":
                raise InputError("holds mixed-mode parameters; export single-ended ones")
            case _ if keyword not in map(str.lower, _KEYWORDS):
                raise InputError(f"{quoted(written)} is not a Touchstone keyword; {suggestion(written, _KEYWORDS)}")
        return keyword


def looks_like_options(line: str) -> bool:
    """Whether most words of a line that starts with "#" are an option line's. People start comments so too."""
    words = re.findall(r"[a-z][a-z\d]*", re.sub(r"(?<=\d)e[-+]?\d+|ohms?|(?<=\br)\d+", " ", line[:200].lower()))
    known = sum(word == "r" or any(word in choices for choices in _CHOICES.values()) for word in words)
    return 2 * known > len(words) and not re.search(r"[(\[]|freq|\bx\b|\bs\d\d", line, re.IGNORECASE)


def checked_ports(ports: int) -> int:
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"has {ports} ports, and the limit is 1 to {MAX_PORTS}; export only the ports that you need")
    return ports


def resistances(text: str) -> tuple[float, ...]:
    """Reference resistances in ohms, however they were typed."""
    words = re.sub(r"ohms?|[ωΩ;]|,(?!\d)", " ", text).replace(",", ".").split()
    try:
        values = tuple(float(word) for word in words)
    except ValueError:
        values = (math.nan,)
    if not all(0 < value < math.inf for value in values):
        raise InputError(f"{quoted(text.strip())} is not a reference resistance; give ohms above zero, such as 50")
    return values


def _parse_options(line: str) -> Options:
    """The standard lets the words stand in any order, and any be left out."""
    text = re.sub(r"(?<!\d),|,(?!\d)|;", " ", line[1:].lower())
    reference = re.search(r"(?<![a-z])r(?![a-z])[\s=]*((?:[-+]?[\d.,]+(?:e[-+]?\d+)?\s*(?:ohms?|ω)?\s*)*)", text)
    chosen: dict[str, str] = {}
    for word in (f"{text[: reference.start()]} {text[reference.end() :]}" if reference else text).split():
        field = next((field for field, words in _CHOICES.items() if word in words), None)
        if field is None or chosen.setdefault(field, word) != word:
            raise InputError(f"{quoted(word)} does not belong in the option line; write one such as {EXAMPLE}")
    return Options(**chosen, resistances=resistances(reference[1]) if reference else Options.resistances)


def _count(value: str) -> int:
    if not re.fullmatch("[0-9]{1,12}", value):
        raise InputError(f"{quoted(value)} is not a count; give a whole number")
    return int(value)


def _one_of(value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{quoted(value)} is not known here; use one of {', '.join(choices)}")
    return value
