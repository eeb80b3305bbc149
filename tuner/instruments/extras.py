"""The libraries that only some analysers need."""

import importlib

from tuner.base.errors import InputError


def require_extra(extra: str, source: str, *modules: str) -> None:
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError:
        cure = f'install filter-tuner[{extra}]: in a clone, pip install ".[{extra}]"'
        raise InputError(f"this kind of analyser needs a library that is not installed; {cure}", source) from None
