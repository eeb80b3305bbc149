"""The kernels' machine code on disk.

Numba's own files have no checksum, so a damaged one fails every later run, or is executed. These take their place.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from tuner.base.errors import InputError
from tuner.base.files import write_atomically

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelFiles:
    """One file for each signature and processor. A file that is damaged or out of date counts as absent."""

    def __init__(self, stem: Path, source_stamp: object) -> None:
        self._stem, self._origin = stem, repr((numba.__version__, source_stamp))

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == self._checksum(key, code) else None

    def save(self, key: object, compiled: object) -> None:
        code = dumps(compiled)
        with suppress(InputError):  # a full disk costs the next run a compile, and this one nothing
            write_atomically(self._path(key), self._checksum(key, code) + code)

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:10]}.nbc")

    def _checksum(self, key: object, code: bytes) -> bytes:
        return hashlib.sha256(repr((self._origin, key)).encode() + code).digest()


def keep_on_disk(dispatcher: Any) -> bool:
    """Cache a kernel in the folder that Numba chooses. False if none is writable."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return False
    cache = dispatcher._cache
    stem = Path(cache.cache_path, cache._impl.filename_base)
    cache._cache_file = KernelFiles(stem, cache._impl.locator.get_source_stamp())
    return True
