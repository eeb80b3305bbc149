"""Says which argument of a public call has the wrong type, in place of an error from deep inside.

The annotations are read only after a call has failed. So a good call pays nothing for them, and an object that works
without being of the stated type keeps working.
"""

import functools
import importlib
import inspect
import os
import reprlib
import types
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from numbers import Integral, Real
from typing import Any, ForwardRef, Literal, TypeVar, Union, cast, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.errors import InputError, InputTypeError

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

_MOST_ITEMS = 10_000
_NUMBERS: dict[object, type] = {int: Integral, float: Real}
_WORDS: dict[object, str] = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "a string",
    type(None): "None",
    os.PathLike: "a path",
    np.ndarray: "an array of numbers",
    Callable: "a function",
}
_HOMES = ("tuner.touchstone", "tuner.design")  # of the names that annotations use and that modules do not import
_explained: set[type] = set()


class _LateNames(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        if name == "skrf":
            return importlib.import_module(name)
        return ChainMap(*(vars(importlib.import_module(home)) for home in _HOMES))[name]


class _Annotations:
    """What the annotations of one function allow. What cannot be judged is allowed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.names = ChainMap(getattr(inspect.unwrap(function), "__globals__", {}), _LateNames())

    def choices(self, hint: Any) -> list[Any]:
        if isinstance(hint, str | ForwardRef):
            with suppress(NameError, TypeError, AttributeError):
                source = hint if isinstance(hint, str) else hint.__forward_arg__  # our own, never a user's
                return self.choices(eval(source, {}, self.names))
            return [Any]
        if hint is ArrayLike:
            return [np.ndarray]
        if get_origin(hint) in (Union, types.UnionType):
            members, of_arrays = list(get_args(hint)), get_args(ArrayLike)
            if of_arrays and all(member in members for member in of_arrays):  # a union takes in its members
                members = [np.ndarray, *(member for member in members if member not in of_arrays)]
            return [choice for member in members for choice in self.choices(member)]
        if get_origin(hint) is Literal:
            return [type(word) for word in get_args(hint)]
        return [type(None) if hint is None else hint]

    def allow(self, hint: Any, value: object) -> bool:
        choices = self.choices(hint)
        as_mapping = [choice for choice in choices if get_origin(choice) is Mapping and isinstance(value, Mapping)]
        return any(self._fits(choice, value) for choice in as_mapping or choices)

    def _fits(self, hint: Any, value: Any) -> bool:
        kind, inner = get_origin(hint) or hint, get_args(hint)
        if kind in (Any, inspect.Parameter.empty) or not isinstance(kind, type) or _is_protocol(kind):
            return True
        if kind is np.ndarray:
            with suppress(ValueError):  # rows of unlike lengths
                return np.asarray(value).dtype.kind in "biufc"
            return False
        if not isinstance(value, (tuple, list) if kind is tuple else _NUMBERS.get(kind, kind)):
            return False
        if not inner or not isinstance(value, Collection) or not _is_container(kind):
            return True
        if isinstance(value, Mapping) and len(inner) == 2:
            return all(self.allow(inner[0], key) and self.allow(inner[1], item) for key, item in value.items())
        if kind is tuple and inner[-1] is not ...:
            return len(value) == len(inner) and all(map(self.allow, inner, value))
        with suppress(TypeError):  # an array with no axes
            return all(self.allow(inner[0], item) for item in islice(value, _MOST_ITEMS))
        return False

    def words(self, hint: Any) -> str:
        *others, last = dict.fromkeys(map(self._words, self.choices(hint)))
        return f"{', '.join(others)} or {last}" if others else last

    def _words(self, hint: Any) -> str:
        kind, inner = get_origin(hint) or hint, get_args(hint)
        if kind in _WORDS:
            return _WORDS[kind]
        if not isinstance(kind, type) or kind is Any or _is_protocol(kind):
            return "a value"
        if issubclass(kind, Mapping):
            return "a dict by name" + (f" (each {self.words(inner[1])})" if self._is_plain(inner[1:]) else "")
        if kind is tuple and inner and inner[-1] is not ...:
            return f"a tuple of {len(inner)} (each {self.words(inner[0])})"
        if _is_container(kind):
            return "a list" + (f" (each {self.words(inner[0])})" if self._is_plain(inner) else "")
        name = {"Network": "skrf.Network", "Design": "Design (tuner.load reads one)"}.get(kind.__name__, kind.__name__)
        return f"{'an' if name[0] in 'aAEIOU' else 'a'} {name}"

    def _is_plain(self, inner: tuple[Any, ...]) -> bool:
        return bool(inner) and "a value" not in self.words(inner[0])


def _is_protocol(kind: type) -> bool:
    return bool(getattr(kind, "_is_protocol", False))


def _is_container(kind: type) -> bool:
    return issubclass(kind, Iterable) and kind.__module__ in ("builtins", "collections.abc")


def _wrong_argument(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    signature, annotations = inspect.signature(function), _Annotations(function)
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError:
        return None  # Python's own message names the argument that is missing or unknown
    for name, value in given.items():
        parameter = signature.parameters[name]
        is_single = parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if is_single and not annotations.allow(parameter.annotation, value):
            kind = type(value).__name__
            is_plain = isinstance(value, str | bytes | Real | complex | list | tuple | dict | set)
            shown = f"the {kind} {reprlib.repr(value)}" if is_plain else "None" if value is None else f"of type {kind}"
            return f"{name} is {shown}; give {annotations.words(parameter.annotation)}"
    return None


def _explaining(function: F, label: str) -> F:
    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except (MemoryError, Warning):
            raise
        except Exception as error:
            # A public call inside this one names an argument that the user never saw, so this one has the last word.
            if isinstance(error, InputError) and not (isinstance(error, InputTypeError) and error.__cause__):
                raise
            if (fault := _wrong_argument(function, args, kwargs)) is None:
                raise
            raise InputTypeError(f"{label}(): {fault}") from error

    return cast(F, call)


def public_function(function: F, module: str) -> F:
    """`function` as `module` offers it: it explains a wrong type, and so do the methods of what it returns."""
    explaining = _explaining(function, f"{module}.{function.__name__}")

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        result = explaining(*args, **kwargs)
        if type(result).__module__.startswith("tuner."):
            public_class(type(result))
        return result

    call.__module__ = module  # where pickle looks for it
    return cast(F, call)


def public_class(cls: C) -> C:
    """Make the constructor of `cls`, and its public methods that take arguments, explain a wrong type."""
    if cls in _explained:
        return cls
    _explained.add(cls)
    for name in dir(cls):
        member = inspect.getattr_static(cls, name, None)
        function = member.__func__ if isinstance(member, classmethod) else member
        if (name.startswith("_") and name != "__init__") or not inspect.isfunction(function):
            continue
        if function.__code__.co_argcount + function.__code__.co_kwonlyargcount > 1:
            explaining = _explaining(function, f"{cls.__name__}.{name}".removesuffix(".__init__"))
            setattr(cls, name, classmethod(explaining) if isinstance(member, classmethod) else explaining)
    return cls
