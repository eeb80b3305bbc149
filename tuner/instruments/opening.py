"""From the text that names a source to the source."""

import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from tuner.base.errors import InputError, suggestion
from tuner.base.files import PathLike
from tuner.instruments.folder import WatchedFolder
from tuner.instruments.librevna import LibreVNA
from tuner.instruments.nanovna import NanoVNA
from tuner.instruments.source import SourceOptions, SweepSource
from tuner.instruments.visa import VisaAnalyser
from tuner.instruments.visa_drivers import DRIVERS

# By the word before the colon. Each is given what follows the colon.
KINDS: dict[str, Callable[[str, SourceOptions], SweepSource]] = {
    "folder": WatchedFolder,
    "nanovna": NanoVNA,
    "librevna": LibreVNA,
    **{word: partial(VisaAnalyser, driver=driver) for word, driver in DRIVERS.items()},
}
_VISA_ADDRESS = re.compile(r"(TCPIP|GPIB|USB|ASRL|VXI|PXI|VICP|PRLGX)[^:]*::", re.IGNORECASE)
_SERIAL_PORT = re.compile(r"/dev/(tty|cu\.|serial/).+|COM\d+", re.IGNORECASE)


def open_source(source: PathLike, **options: Any) -> SweepSource:
    """The source that the user named, with the options of `SourceOptions`. Nothing is contacted before a sweep."""
    name, settings = os.fspath(source), SourceOptions(**options)
    if not name or not name.isprintable():
        raise InputError("the source's name is empty, or cannot be printed; name a folder or an analyser")
    try:
        return _source_named(name, settings) if isinstance(source, str) else WatchedFolder(name, settings)
    except InputError as error:
        error.file = error.file or name
        raise


def _source_named(name: str, options: SourceOptions) -> SweepSource:
    kind, colon, address = name.partition(":")
    if colon and kind.lower() in KINDS:
        return KINDS[kind.lower()](address.strip(), options)
    if _VISA_ADDRESS.match(name):
        return VisaAnalyser(name, options)
    if _SERIAL_PORT.fullmatch(name):
        raise InputError(f"this is a serial port; for a NanoVNA on it, write nanovna:{name}")
    if not os.path.lexists(name):
        if name.lower() in KINDS:
            raise InputError(f"there is no such folder; for that kind of source, write {name}: with its colon")
        if colon and re.fullmatch(r"[\w-]{2,}", kind):  # one letter is a drive of Windows
            raise InputError(f"this kind of source is not known; {suggestion(kind, KINDS)}")
    return WatchedFolder(name, options)
