"""Tune RF filters back into their mask, predict their yield, and tell the bench what to trim."""

import sys as _sys
import types as _types

import lazy_loader

# The public names are listed in __init__.pyi. Each loads on first use, so that a command starts quickly.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _public(thing: object, module: str) -> object:
    """`thing`, made to say which argument has a wrong type."""
    from tuner.base.argument_types import public_class, public_function

    if isinstance(thing, _types.FunctionType):
        return public_function(thing, module)
    if isinstance(thing, _types.ModuleType):
        vars(thing).update({name: _public(getattr(thing, name), thing.__name__) for name in thing.__all__})
    return public_class(thing) if isinstance(thing, type) else thing


class _Package(_types.ModuleType):
    def __getattr__(self, name: str) -> object:
        thing = _load(name)
        vars(self)[name] = thing = thing if isinstance(thing, _types.ModuleType) else _public(thing, __name__)
        return thing

    def __setattr__(self, name: str, value: object) -> None:
        """`import tuner.synthesis` comes this way, and not through `__getattr__`."""
        is_public_module = name in __all__ and isinstance(value, _types.ModuleType)
        super().__setattr__(name, _public(value, __name__) if is_public_module else value)


_sys.modules[__name__].__class__ = _Package
