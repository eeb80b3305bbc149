"""From the text that names a source to the source."""

import os
import re
from collections.abc import Callable
from typing import Any

from tuner.base.errors import InputError, suggestion
from tuner.base.files import PathLike
from tuner.instruments.folder import WatchedFolder
from tuner.instruments.source import SourceOptions, SweepSource

# By the word before the colon. Each is given what follows the colon.
KINDS: dict[str, Callable[[str, SourceOptions], SweepSource]] = {
    "folder": WatchedFolder,
}


def open_source(source: PathLike, **options: Any) -> SweepSource:
    """The source that the user named, with the options of `SourceOptions`. Nothing is contacted before a sweep."""
    name, settings = os.fspath(source), SourceOptions(**options)
    kind, colon, address = name.partition(":")
    if isinstance(source, str) and colon and kind.lower() in KINDS:
        return KINDS[kind.lower()](address, settings)
    if isinstance(source, str) and re.fullmatch(r"\w{2,}", kind) and colon and not os.path.lexists(name):
        raise InputError(f"this kind of source is not known; {suggestion(kind, KINDS)}", name)
    return WatchedFolder(name, settings)
