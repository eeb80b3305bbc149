"""The arguments and options that commands share, so that they agree."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from tuner.base.errors import InputError
from tuner.base.files import require_writable
from tuner.base.units import OHM, SECOND, Dimension, parse_quantity

if TYPE_CHECKING:
    from tuner.design import Design
    from tuner.touchstone import MeasurementFile

_SETTINGS, _READING = "tuner.settings", "tuner.reading"

F = TypeVar("F", bound=Callable[..., Any])

_OTHER_FORMATS = re.compile(r"\.(s\d+p|ts|csv|cir|html?|png|svg|pdf|dxf|kicad_mod)$", re.IGNORECASE)


class QuantityType(click.ParamType):  # type: ignore[type-arg]
    """A number in SI units or with a unit, such as 1.5GHz; never negative."""

    name = "quantity"

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = parse_quantity(value, self.dimension).value
        except InputError as error:
            self.fail("give it in seconds, such as 90" if self.dimension == SECOND else str(error), param, ctx)
        if number < 0:
            self.fail("it may not be negative", param, ctx)
        return number


def _writable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is None:
        return None
    if path in ("", "-"):
        raise click.BadParameter("give the name of a file to write")
    require_writable(path)
    return path


def _design_file(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """A design under such a name would replace a measurement, or be replaced by the report."""
    if path is not None and _OTHER_FORMATS.search(path):
        raise InputError("this command writes a design; end the name in .toml (`tuner export` has other formats)", path)
    return _writable(context, option, path)


def _page(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """A forgotten file name would make the next argument the report, and overwrite it."""
    if path is not None and not path.lower().endswith((".html", ".htm")):
        raise InputError("a report is a web page; give --report a name that ends in .html", path)
    return _writable(context, option, path)


def _keep_settings(context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> None:
    context.meta[_SETTINGS] = settings


def design_argument(command: F) -> F:
    """Adds `path` and --set, which `loaded` reads."""
    help_text = "Set a parameter (C1=2.2pF), a field (L1.q=80), C1.tolerance or temperature. May be given again."
    settings = click.option(
        "--set", multiple=True, metavar="NAME=VALUE", expose_value=False, callback=_keep_settings, help=help_text
    )
    return click.argument("path", metavar="DESIGN")(settings(command))


def loaded(path: str) -> "Design":
    """The design, with the values that --set gives."""
    from tuner.design import load

    return as_set(load(path))


def as_set(design: "Design") -> "Design":
    from tuner.circuit.settings import with_settings

    return with_settings(design, click.get_current_context().meta.get(_SETTINGS, ()))


def _keep_reading(context: click.Context, option: click.Parameter, value: object) -> None:
    context.meta.setdefault(_READING, {})[option.name] = value


def measurement_options(command: F) -> F:
    """Adds --columns, --thru-level and --z0, which `measurement_file` and `measurement_files` read."""
    for flag, metavar, kind, description in (
        ("--z0", "OHMS", QuantityType(OHM), "The reference impedance of a CSV file. [default: 50]"),
        ("--thru-level", "LEVEL|FILE", str, "For a CSV file in dBm: what a thru shows, as -10dBm or as a file."),
        ("--columns", "NAMES", str, "What a CSV file holds (MHz,S21:dB,S21:deg), or a file's only trace (S21)."),
    ):
        option = click.option(
            flag, metavar=metavar, type=kind, expose_value=False, callback=_keep_reading, help=description
        )
        command = option(command)
    return command


def reading_options() -> dict[str, Any]:
    """What those three options say, by the names of `read_measurement`."""
    return dict(click.get_current_context().meta.get(_READING, {}))


def measurement_files(names: Sequence[str]) -> "list[MeasurementFile]":
    """One for each unit, with the options for reading it. A name may join files with "+", and be a pattern."""
    from tuner.touchstone.columns import given_columns, named_entry
    from tuner.touchstone.file_names import MeasurementFile, expanded

    options = reading_options()
    if (columns := options.get("columns")) is not None and named_entry(columns) is None:
        given_columns(columns)  # a slip is told once, and not for each unit
    return [MeasurementFile(own, **options) for name in names for own in expanded(name)]


def measurement_file(name: str) -> "MeasurementFile":
    first, *others = measurement_files([name])
    if others:
        raise InputError(f"matches {1 + len(others)} measurements, and one is needed here; name it", name)
    return first


storage_option = click.option(
    "--storage", metavar="URL", help="Keep Optuna's trials here (sqlite:///search.db), to resume or share the search."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="S", help="The same seed gives the same answer."
)


def output_option(description: str, *, required: bool = False) -> Callable[[F], F]:
    return click.option("-o", "--output", metavar="FILE", required=required, callback=_writable, help=description)


def design_output_option(description: str, flags: Sequence[str] = ("-o", "--output")) -> Callable[[F], F]:
    return click.option(*flags, metavar="FILE", callback=_design_file, help=description)


def result_options(command: F) -> F:
    """Adds `as_json` and `report`, which `present` takes."""
    as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the tables.")
    report = click.option("--report", metavar="FILE.html", callback=_page, help="Also write a page with plots.")
    return as_json(report(command))


def openems_options(command: F) -> F:
    """Adds `mesh`, `time_limit` and `cache`, which `OpenEMS` takes."""
    meshes = click.Choice(["coarse", "normal", "fine"], case_sensitive=False)
    mesh = click.option("--mesh", type=meshes, default="normal", show_default=True, help="How fine the mesh is.")
    limit = click.option(
        "--time-limit", type=QuantityType(SECOND), default=1800, metavar="SECONDS", help="For each run. [default: 1800]"
    )
    cache = click.option("--no-cache", "cache", flag_value=False, default=True, help="Run again what was run before.")
    return mesh(limit(cache(command)))
