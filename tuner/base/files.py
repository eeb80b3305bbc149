"""Reading text however it was saved, and writing files so that nothing is lost."""

import codecs
import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tuner.base.errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Western text never turns into when misread as Shift-JIS: kana, Greek, wide signs, or a run of kanji.
_JAPANESE = re.compile("[\u0391-\u03c9\u3000-\u30ff\uff01-\uff5e±×°−]|(?<![A-Za-z])[\u4e00-\u9fff]{2}(?![a-z])")


class Text(NamedTuple):
    """A file's text with plain newlines, and what it takes to write it back as it was."""

    content: str
    encoding: str = "utf-8"
    newline: str = "\n"

    def encoded(self) -> bytes:
        text = self.content.replace("\n", self.newline)
        try:
            return text.encode(self.encoding)
        except UnicodeEncodeError:
            return text.encode()


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    with suppress(UnicodeDecodeError):
        if _JAPANESE.search(data.decode("cp932")):
            return "cp932"
    with suppress(UnicodeDecodeError):
        data.decode("cp1252")
        return "cp1252"
    return "latin-1"


def read_text(path: PathLike, *, max_bytes: int) -> Text:
    """The text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or Shift-JIS, with any line ends."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError("this is a folder; name a file in it", path)
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check the name and the folder", path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the name and its permissions", path) from None
    if len(data) > max_bytes:
        raise InputError(f"is over the limit of {max_bytes / 1e6:g} MB for this kind of file; shorten it", path)
    encoding = _encoding_of(data)
    try:
        content = data.decode(encoding).rstrip("\x00\x1a")
    except UnicodeDecodeError:
        content = "\x00"
    if "\x00" in content:
        raise InputError("is not a text file, or is damaged; save it again as UTF-8 text", path)
    newline = "\r\n" if "\r\n" in content else "\n"
    return Text(re.sub("\r+\n|\r", "\n", content).lstrip("\ufeff"), encoding, newline)


def require_writable(path: PathLike) -> None:
    """Refuse a hopeless destination before a long job, not after it."""
    target = Path(path)
    try:
        is_folder = target.is_dir() or os.fspath(path).endswith(("/", os.sep))
        has_folder, exists = target.absolute().parent.is_dir(), target.exists()
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); choose another name", path) from None
    if is_folder:
        raise InputError("this is a folder; name a file to write", path)
    if not has_folder:
        raise InputError("its folder does not exist; create it, or write elsewhere", path)
    if not os.access(target if exists else target.absolute().parent, os.W_OK):
        raise InputError(f"{'it' if exists else 'its folder'} is read-only; allow writing, or write elsewhere", path)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole. Text is written as UTF-8."""
    require_writable(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".tuner-{secrets.token_hex(6)}.tmp")
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or a pipe must not be replaced
            return
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); free it, or write elsewhere", path) from None
    finally:
        with suppress(OSError):
            draft.unlink()
