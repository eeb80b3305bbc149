"""The one error that bad input raises, and the one warning that doubtful input gives."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cure.

    `keys` leads to the offending entry of a TOML file, so that whoever read the file can add its line.
    """

    def __init__(self, message: str, file: object = None, line: int | None = None, keys: KeyPath = ()) -> None:
        super().__init__(message)
        self.message = message
        self.file = None if file is None else str(file)
        self.line = line
        self.keys = keys

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        return f"{self.file}:{self.line}: {self.message}" if self.line else f"{self.file}: {self.message}"


class InputTypeError(InputError, TypeError):
    """An argument of the wrong Python type. A program may catch it as either of its bases."""


class TunerWarning(UserWarning):
    """The job was done, but on an assumption that the user should know of."""


@contextmanager
def within(label: str, *keys: str | int) -> Iterator[None]:
    """Say of any InputError raised inside that it concerns `label`, found under `keys`."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.message = f"{label}: {error.message}" if label else error.message
            error.keys = (*keys, *error.keys)
        raise


def require_whole(what: str, number: object, least: int, most: int | None = None) -> None:
    """For a count or a seed that is given in Python."""
    if not isinstance(number, Integral) or int(number) < least or (most is not None and int(number) > most):
        span = f"from {least} up" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{what} is {quoted(number)}; give a whole number {span}")


def quoted(text: object, longest: int = 60) -> str:
    """A user's text, safe to put in a one-line message."""
    shown = str(text)
    shown = shown if len(shown) <= longest else shown[:longest] + "…"
    return '"' + "".join(letter if letter.isprintable() else "?" for letter in shown) + '"'


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or the list."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    typed = word[:100].lower()
    transposed = [choice for choice in by_lower_case if sorted(choice) == sorted(typed)]
    nearest = difflib.get_close_matches(typed, transposed or by_lower_case, n=1, cutoff=0 if transposed else 0.6)
    if nearest:
        return f"did you mean {quoted(by_lower_case[nearest[0]])}?"
    if not known:
        return "there are none to choose from"
    return "use one of " + ", ".join(known[:14]) + (", …" if len(known) > 14 else "")
