"""The two files that the page may touch: the design that it reads, and the one that it saves. They may be the same."""

import hashlib
import os
from collections.abc import Callable, Mapping
from copy import copy
from pathlib import Path
from typing import Any, Self

from tuner.base.errors import InputError, quoted
from tuner.base.files import Text, write_atomically
from tuner.base.toml_tables import MAX_TOML_BYTES, parse_toml, toml_file
from tuner.circuit.circuit import SourceFile
from tuner.circuit.design_reader import parse_circuit
from tuner.circuit.design_writer import design_text, keeps_its_text
from tuner.circuit.plausibility import warn_of_typos
from tuner.design import Design, load
from tuner.page.background import collected_warnings

Stamp = tuple[str, bytes | None]


def _stamp(path: str) -> Stamp:
    """Where the name leads, and a digest of what is there. A time and a size can miss a change."""
    real = os.path.realpath(path)
    try:
        if not Path(real).is_file():
            return real, None
        with Path(real).open("rb") as stream:
            return real, hashlib.sha256(stream.read(MAX_TOML_BYTES + 1)).digest()
    except OSError:
        return real, None


def _files_named_in(tables: Mapping[str, Any]) -> set[str]:
    elements = tables.get("elements")
    entries = [entry for entry in elements.values() if isinstance(entry, dict)] if isinstance(elements, dict) else []
    return {str(entry[key]) for entry in entries for key in ("file", "choose_from") if key in entry}


class DesignFile:
    """`saved` is the design as it was last read or written, and `opened` what `adapt` (--set) made of it when read."""

    def __init__(self, path: str, output: str | None = None, adapt: Callable[[Design], Design] = lambda d: d) -> None:
        self.path, self.output, self._adapt = path, output or path, adapt
        self._stamps = {name: _stamp(name) for name in (self.path, self.output)}  # before reading, to miss no change
        self._read(lambda: load(path))
        assert self.saved.source is not None
        self._named = _files_named_in(parse_toml(self.saved.source.text.content))

    def _read(self, reader: Callable[[], Design]) -> None:
        with collected_warnings() as notes:
            saved = reader()
            self.opened = self._adapt(saved)
        self.saved, self.notes = saved, notes

    @property
    def saves_in_place(self) -> bool:
        return self._stamps[self.path][0] == self._stamps[self.output][0]

    def has_changed(self) -> bool:
        """Whether another program has changed the design's file."""
        return _stamp(self.path) != self._stamps[self.path]

    def reloaded(self) -> Self:
        fresh, stamp = copy(self), _stamp(self.path)
        if stamp[0] != self._stamps[self.path][0]:
            raise InputError("this name now leads to another file; start `tuner open` again to read it", self.path)
        fresh._read(self._reread)
        names = (self.path, self.output) if self.saves_in_place else (self.path,)
        fresh._stamps = self._stamps | dict.fromkeys(names, stamp)
        return fresh

    def _reread(self) -> Design:
        with toml_file(self.path) as (tables, text):
            if new := _files_named_in(tables) - self._named:
                fault = f"it now names {quoted(min(new))}, and the page reads only the files that it was started with"
                raise InputError(f"{fault}; start `tuner open` again")
            design = parse_circuit(Design, tables, SourceFile(text, self.path, Path(self.path).absolute().parent))
        warn_of_typos(design)
        return design

    def text(self, design: Design) -> Text:
        return design_text(design, Path(self.output).absolute().parent)

    def save(self, design: Design) -> None:
        if self.saves_in_place and not keeps_its_text(design):
            fault = "not saved, since something inside a subcircuit has changed, here or in its own file"
            raise InputError(f"{fault}; put it back, or download a copy that lists every part", self.output)
        text = self.text(design)
        content = text.encoded()
        if _stamp(self.output) != self._stamps[self.output]:
            fault = "not saved, since another program has changed this file"
            raise InputError(f"{fault}; download a copy to keep your values", self.output)
        write_atomically(self.output, content)
        stamp = self._stamps[self.output][0], hashlib.sha256(content[: MAX_TOML_BYTES + 1]).digest()
        self._stamps |= dict.fromkeys((self.path, self.output) if self.saves_in_place else (self.output,), stamp)
        self.saved = design
        if self.saves_in_place:  # it may now name parts that `tune` chose
            self._named |= _files_named_in(parse_toml(text.content))
