"""TOML files that people write: reading one, checking its tables, and finding the line of a fault."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import msgspec

from tuner.base.errors import InputError, KeyPath, quoted, suggestion, within
from tuner.base.files import PathLike, Text, read_text
from tuner.base.units import Dimension, Quantity, parse_quantity, plain_text

FORMAT_VERSION = 1
MAX_TOML_BYTES = 1_000_000
MAX_TOML_LINE = 10_000
CIRCUIT_SUFFIXES = (".cir", ".sp", ".spi", ".spice", ".ckt", ".net", ".asc", ".sub", ".subckt", ".lib", ".mod")

_SPECIAL_SPACE = re.compile(
    r"""(?P<kept>"{3}[\s\S]*?"{3}|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*)|[\u00a0\u2000-\u200b\u202f\u3000]"""
)

_CIRCUIT_LINE = re.compile(r"^[ \t]*(\.(subckt|param|ac|tran|ends?)\b|sheet \d)", re.IGNORECASE | re.MULTILINE)

T = TypeVar("T")


def _letters(word: str) -> str:
    return re.sub(r"[-\s]", "", word.lower())


class Table:
    """One table of a file. A key that is not among `known` is refused, never ignored."""

    def __init__(self, raw: object, known: Iterable[str] | None = None) -> None:
        if not isinstance(raw, Mapping):
            raise InputError(f"{quoted(raw)} is not a table; write keys and values, as in {{ key = value }}")
        self.raw: dict[str, Any] = {str(key): value for key, value in raw.items()}
        if known is not None:
            self.allow(known)

    def allow(self, known: Iterable[str]) -> None:
        keys = list(known)
        for key in self.raw:
            if key not in keys:
                raise InputError(f"unknown key {quoted(key)}; {suggestion(key, keys)}", keys=(key,))

    def __contains__(self, key: str) -> bool:
        return key in self.raw

    def required(self, key: str, example: str) -> Any:
        if key not in self.raw:
            raise InputError(f"{key} is missing; add {key} = {example}")
        return self.raw[key]

    def typed(self, key: str, kind: type[T], example: str, default: T | None = None) -> T:
        """The value under `key`, which must be of that type; it is required unless there is a default."""
        if key not in self.raw and default is not None:
            return default
        try:
            return msgspec.convert(self.required(key, example), kind, strict=kind is not int)
        except msgspec.ValidationError:
            raise InputError(f"{key} has the wrong form; write it like {key} = {example}", keys=(key,)) from None

    def choice(self, key: str, choices: Iterable[str], default: str | None = None) -> str:
        """One of a few words, in any case, and with or without a hyphen or a space: the output says "low-pass"."""
        known = {_letters(choice): choice for choice in choices}
        word = plain_text(self.typed(key, str, f'"{next(iter(known.values()))}"', default))
        if _letters(word) not in known:
            raise InputError(f"unknown {key} {quoted(word)}; {suggestion(word, known.values())}", keys=(key,))
        return known[_letters(word)]

    def quantity(self, key: str, dimension: Dimension | None = None) -> Quantity:
        raw = self.required(key, "a number with its unit")
        with within(key, key):
            return parse_quantity(raw, dimension)

    def positive(self, key: str, dimension: Dimension | None, *, or_zero: bool = False) -> float:
        value = self.quantity(key, dimension).value
        if value < 0 or (value == 0 and not or_zero):
            cure = "zero or more" if or_zero else "more than zero"
            raise InputError(f"{key} = {quoted(self.raw[key])} is impossible; make it {cure}", keys=(key,))
        return value

    def title(self) -> str:
        """The title of a whole file, once its format is known to be one that this release reads."""
        version = self.typed("format", int, str(FORMAT_VERSION), FORMAT_VERSION)
        if version != FORMAT_VERSION:
            cure = "upgrade filter-tuner" if version > FORMAT_VERSION else f"write format = {FORMAT_VERSION}"
            raise InputError(f"this release reads format {FORMAT_VERSION}, not {version}; {cure}", keys=("format",))
        return self.typed("title", str, '"any text"', "")


@contextmanager
def toml_file(path: PathLike) -> Iterator[tuple[dict[str, Any], Text]]:
    """A file's tables and its text. An InputError raised inside gains the file's name and the line."""
    text = read_text(path, max_bytes=MAX_TOML_BYTES)
    # A word processor or a web page leaves special spaces, which TOML allows only in strings and comments.
    text = text._replace(content=_SPECIAL_SPACE.sub(lambda found: found["kept"] or " ", text.content))
    with located(path, text.content):
        try:
            tables = parse_toml(text.content)
        except InputError:
            if str(path).lower().endswith(CIRCUIT_SUFFIXES) or _CIRCUIT_LINE.search(text.content):
                cure = "make a design of it first, with `tuner import FILE -o design.toml`"
                raise InputError(f"this is a SPICE netlist or an LTspice schematic; {cure}") from None
            raise
        yield tables, text


@contextmanager
def located(path: object, content: str) -> Iterator[None]:
    """Give any InputError raised inside the name of this file and the line that its keys lead to."""
    try:
        yield
    except InputError as error:
        if error.file is None and path is not None:
            error.file = str(path)
            error.line = error.line or _line_of(content, error.keys)
        raise


def parse_toml(content: str) -> dict[str, Any]:
    lines = content.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_TOML_LINE:
            raise InputError(f"the line is over the limit of {MAX_TOML_LINE} characters; shorten it", line=number)
    try:
        return tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", str(error))
        number = int(place[1]) if place and place[1] else len(content.rstrip().split("\n"))
        cause = str(error)[: place.start() if place else None][:120]
        raise InputError(f"not valid TOML ({cause}); {_syntax_cure(cause, lines[number - 1])}", line=number) from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a number is far too long, or brackets nest too deep; simplify it") from None


def _syntax_cure(cause: str, line: str) -> str:
    outside_strings = re.sub(r'"[^"]*"|#.*', "", line)
    if re.search("[“”„‘’]", outside_strings):
        return 'use straight quotes (") in place of curly ones'
    if re.match(r"\s*(!|[-+.\deE]+(\s+[-+.\deE]+){2})", line):
        return "this looks like a measurement, where a design or specification belongs; check the order of the files"
    if line.startswith("```"):
        return "remove this Markdown fence, and the closing one"
    if re.search("overwrite|twice|Duplicate", cause):
        return "a name is used twice; rename or remove one"
    if "\\" in line:
        return "write a path with / in place of \\"
    if re.search(r"\d,\d", outside_strings):
        return 'write a bare number with a point, or put it in quotes, as in "0,6 pF"'
    return 'put text and values with units in quotes, as in c = "0.8 pF", and close each bracket on its line'


def _line_of(content: str, keys: KeyPath) -> int | None:
    """The line of the deepest entry that `keys` reaches, found by planting a marker in its place."""
    if not keys:
        return None
    import tomlkit
    from tomlkit.exceptions import TOMLKitError
    from tomlkit.items import AoT
    from tomlkit.items import Table as Section

    marker = "\ue000here"
    try:
        document = tomlkit.parse(content)
        entry: Any = document
        parent: Any = None
        last: Any = None
        for key in keys:
            held = entry if isinstance(entry, dict) else range(len(entry)) if isinstance(entry, list) else ()
            if key not in held:
                break
            parent, last = entry, key
            entry = parent[last]
        while isinstance(entry, AoT) or (isinstance(entry, Section) and entry.is_super_table()):
            parent, last = entry, 0 if isinstance(entry, AoT) else next(iter(entry))
            entry = cast(Any, parent)[last]
        if isinstance(entry, Section):
            entry.comment(marker)
        elif last is not None:
            parent[last] = marker
        before, found, _ = document.as_string().partition(marker)
    except (TOMLKitError, RecursionError, ValueError):
        return None
    return before.count("\n") + 1 if found else None
