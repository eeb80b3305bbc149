"""The designs and specifications that ship with the package."""

import tomllib
from pathlib import Path

from tuner.base.errors import InputError, quoted, suggestion

_PACKAGE = Path(__file__).parents[1]


def _models() -> dict[str, Path]:
    """A wheel holds them inside the package, and a checkout beside it."""
    folder = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def example(name: str) -> Path:
    """The file of a shipped design or specification, such as "coax3-parasitic"."""
    models = _models()
    if name.removesuffix(".toml") not in models:
        raise InputError(f"there is no example {quoted(name)}; {suggestion(name, models)}")
    return models[name.removesuffix(".toml")]


def catalogue() -> list[tuple[str, str, str]]:
    """Each example's name, whether it is a design or a specification, and its title."""
    tables = {name: tomllib.loads(path.read_text(encoding="utf-8")) for name, path in _models().items()}
    return [(name, "specification" if "filter" in t else "design", t.get("title", "")) for name, t in tables.items()]
