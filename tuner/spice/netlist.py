"""Sorts the statements of a netlist, and of the files that it includes, into subcircuits, parts and directives."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tuner.base.errors import InputError, quoted
from tuner.base.files import read_text
from tuner.spice.findings import Findings, OverLimitError, Place
from tuner.spice.scope import Definition
from tuner.spice.size_limits import MAX_BYTES, MAX_INCLUDES, MAX_NESTING
from tuner.spice.statements import Statement, numbered, split_settings, statements, words_of

# These choose an analysis or its output, and leave the circuit as it is.
_HARMLESS = re.compile(
    r"\.(ac|dc|op|tran|noise|tf|pz|sp|lin|disto|sens|four|fft|net|print|plot|probe|graph|save|meas|measure|width|wave"
    r"|opt|options?|temp|ic|nodeset|backanno|title|savebias|loadbias|protect|unprotect|endl|csparam|step|mc|wcase)"
)
_FUNCTION = re.compile(r"\S+\s+(\w+)\s*\(([\w\s,]*)\)\s*=?(.+)")


@dataclass
class Subcircuit:
    """A `.subckt`, or the top level of the circuit. Keys are in lower case, as SPICE ignores case."""

    name: str
    place: Place
    pins: tuple[str, ...] = ()
    outer: "Subcircuit | None" = None
    parts: list[Statement] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)
    inner: dict[str, "Subcircuit"] = field(default_factory=dict)

    def find(self, name: str) -> "Subcircuit | None":
        return self.inner.get(name.casefold()) or (self.outer.find(name) if self.outer else None)


def file_beside(file: str, name: str) -> Path | None:
    """The file that `file` calls `name`, which may have been written on Windows, where case does not matter."""
    path = Path(file).parent / name.replace("\\", "/")
    try:
        if path.is_file():
            return path
        return next((p for p in path.parent.iterdir() if p.name.lower() == path.name.lower() and p.is_file()), None)
    except (OSError, ValueError):
        return None


class Netlist:
    def __init__(self, findings: Findings, *, size: int = 0, is_ltspice: bool = False) -> None:
        self.findings, self.size, self.is_ltspice = findings, size, is_ltspice
        self.top = Subcircuit("", Place(findings.file))
        self.title = ""
        self.is_own_export = False
        self.directives: list[Statement] = []
        self.models: dict[str, Statement] = {}
        self.global_nodes: set[str] = set()
        self.includes = 0

    def find_directives(self, *heads: str) -> list[Statement]:
        return [directive for directive in self.directives if directive.head.casefold() in heads]

    def add(self, found: Iterable[Statement], start: Subcircuit | None = None, trail: tuple[str, ...] = ()) -> None:
        """Take in the statements of one file. `trail` holds the files that led to it."""
        nest = [start or self.top]
        remaining = iter(found)
        for statement in remaining:
            head = statement.head.casefold()
            if head == ".end":
                self.after_the_end(remaining)
            with self.findings.gathering(statement.place):
                if not head.startswith("."):
                    nest[-1].parts.append(statement)
                elif head in (".subckt", ".macro"):
                    nest.append(Subcircuit("", statement.place, outer=nest[-1]))
                    self.open_subcircuit(statement, nest)
                elif head in (".ends", ".eom"):
                    if len(nest) == 1:
                        raise InputError(".ends closes no .subckt; remove it")
                    nest.pop()
                elif head in (".include", ".inc", ".lib"):
                    self.include(statement, nest[-1], trail)
                elif head == ".control":
                    self.skip_script(statement, remaining)
                elif head != ".end":
                    self.directive(head, statement, nest[-1])
        for unclosed in nest[1:]:
            self.findings.fault(unclosed.place, f".subckt {quoted(unclosed.name)} is not closed; add .ends")

    def after_the_end(self, remaining: Iterator[Statement]) -> None:
        for statement in list(remaining)[:1]:
            self.findings.note(statement.place, "This line and the rest come after .end, so they are left out.")

    def skip_script(self, start: Statement, remaining: Iterator[Statement]) -> None:
        for statement in remaining:
            head = statement.head.casefold()
            if head == ".endc":
                return
            if head.startswith("alter"):
                self.findings.note(statement.place, "The script changes a value. The design has the one before that.")
            elif head in ("ac", "plot", "print"):
                self.directives.append(statement._replace(text=f".{statement.text}"))
        self.findings.fault(start.place, ".control is not closed; add .endc")

    def open_subcircuit(self, statement: Statement, nest: list[Subcircuit]) -> None:
        if len(nest) > MAX_NESTING + 1:
            raise OverLimitError(f"subcircuits are over the limit of {MAX_NESTING} levels; look for a missing .ends")
        words, defaults = split_settings(without_brackets(words_of(statement.text)), long_values=True)
        if len(words) < 2:
            raise InputError(".subckt has no name; write .subckt NAME and its pins")
        outer, opened = nest[-2:]
        opened.name, opened.pins = words[1], tuple(words[2:])
        opened.definitions = {key.casefold(): Definition(key, text, statement.place) for key, text in defaults.items()}
        first = outer.inner.setdefault(opened.name.casefold(), opened)
        if first.place != opened.place:
            self.findings.note(opened.place, f".subckt {quoted(opened.name)} is defined again. The first one is used.")

    def directive(self, head: str, statement: Statement, block: Subcircuit) -> None:
        text, place = statement
        if head in (".func", ".param") and (function := _FUNCTION.fullmatch(text)):
            arguments = tuple(re.findall(r"\w+", function[2].casefold()))
            block.definitions[f"{function[1].casefold()}()"] = Definition(function[1], function[3], place, arguments)
        elif head in (".param", ".params", ".parameter"):
            words, settings = split_settings(words_of(text)[1:], long_values=True)
            if len(words) % 2:
                raise InputError(f"{quoted(words[-1])} has no value; write .param name=value")
            for name, value in (*zip(words[::2], words[1::2], strict=True), *settings.items()):
                block.definitions[name.casefold()] = Definition(name, value, place)
        elif head == ".model":
            self.models["".join(text.casefold().split()[1:2])] = statement
        elif head == ".global":
            self.global_nodes.update(text.casefold().split()[1:])
        elif _HARMLESS.fullmatch(head):
            self.directives.append(statement)
        else:
            raise InputError(f"the directive {quoted(statement.head)} cannot be carried over; remove it")

    def include(self, statement: Statement, block: Subcircuit, trail: tuple[str, ...]) -> None:
        self.includes += 1
        self.require_room(len(trail))
        rest = statement.text[len(statement.head) :].strip()
        name, section = rest.strip("\"'"), ""
        path = file_beside(statement.place.file, name)
        if path is None and statement.head.casefold() == ".lib" and len(pair := rest.rsplit(maxsplit=1)) == 2:
            name, section = pair[0].strip("\"'"), pair[1]
            path = file_beside(statement.place.file, name)
        if path is None:
            missing = quoted(rest.strip("\"'"), 200)
            raise InputError(f"the included file {missing} is missing; put it beside this file, or correct its name")
        key = f"{os.path.realpath(path)} {section.casefold()}"
        if key in (*trail, f"{os.path.realpath(self.findings.file)} "):
            raise InputError(f"{quoted(name)} includes itself; remove this line")
        text = read_text(path, max_bytes=MAX_BYTES).content
        self.size += len(text)
        self.require_room(len(trail))
        found = [line for line in statements(numbered(text, str(path))) if line.head.casefold() != ".end"]
        self.add(_section(found, section, name) if section else found, block, (*trail, key))

    def require_room(self, depth: int) -> None:
        if depth >= MAX_NESTING or self.includes > MAX_INCLUDES or self.size > MAX_BYTES:
            limits = f"{MAX_INCLUDES} files, {MAX_NESTING} levels or {MAX_BYTES / 1e6:g} MB"
            raise OverLimitError(f"the included files are over the limit of {limits}; include only what is used")


def without_brackets(words: list[str]) -> list[str]:
    """Some programs put a list of nodes in brackets."""
    groups = (words_of(word[1:-1]) if word[0] + word[-1] == "()" and i < 3 else [word] for i, word in enumerate(words))
    return [word for group in groups for word in group]


def _section(found: list[Statement], section: str, file: str) -> list[Statement]:
    """What lies between `.lib SECTION` and `.endl`."""
    heads = [statement.text.casefold().split() for statement in found]
    if [".lib", section.casefold()] not in heads:
        raise InputError(f"{quoted(file)} has no section {quoted(section)}; correct its name")
    start = heads.index([".lib", section.casefold()]) + 1
    return found[start : next((i for i in range(start, len(found)) if heads[i][0] == ".endl"), None)]
