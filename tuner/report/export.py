"""A design as a file for another tool. The suffix picks the format."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tuner.base.arrays import Reals
from tuner.base.errors import InputError, TunerWarning, quoted, suggestion
from tuner.base.files import PathLike, write_atomically
from tuner.base.results import printable
from tuner.base.toml_tables import CIRCUIT_SUFFIXES
from tuner.base.units import HERTZ, show
from tuner.circuit.design_reader import MAX_PORTS
from tuner.circuit.mask import mask_span
from tuner.design import Design, frequencies_of, require_design
from tuner.microstrip import cad_files
from tuner.microstrip.elements import hairpin_names, hairpin_of, the_hairpin, warn_if_mapped
from tuner.microstrip.geometry import Layout
from tuner.report.csv_text import csv_text
from tuner.report.export_sweep import export_frequencies, starved_passband
from tuner.report.figures import Chart
from tuner.report.page import render_page
from tuner.report.parts_list import parts_csv
from tuner.report.picture import picture
from tuner.report.response import Curve, decibels, design_curve, require_span, temperature_curves
from tuner.report.response_charts import marked_panels, phase_chart
from tuner.report.spice import spice_netlist
from tuner.report.tuning import design_figures
from tuner.solver.element_models import require_valid_models
from tuner.touchstone.writing import touchstone_text
from tuner.verdict.check import check_if_possible

MAX_EXPORT_POINTS = 1_000_000
_FAR_BELOW_THE_MASK = 1e-5


def _grid(design: Design, f: Reals | None) -> Reals:
    return export_frequencies(design, *require_span(design)) if f is None else f


def _touchstone(design: Design, f: Reals | None, version: str | None = None) -> str:
    network = design.network(_grid(design, f))
    network.name = "design"
    # A comment's first word matters to readers that take impedances or port names from comments.
    network.comments = " Simulated by Filter Tuner: " + printable(design.title).encode("ascii", "replace").decode()
    return touchstone_text(network, version)


def _spreadsheet(design: Design, f: Reals | None) -> str:
    f = _grid(design, f)
    s = design.s(f).transpose(2, 1, 0).reshape(-1, len(f))
    ports = range(1, len(design.ports) + 1)
    header = [f"s{row}{column}_{unit}" for column in ports for row in ports for unit in ("db", "deg")]
    columns = [column for entry in s for column in (decibels(entry), np.angle(entry, deg=True))]
    return csv_text(["frequency_hz", *header], np.column_stack([f, *columns]).tolist())


def _spice(design: Design, f: Reals | None) -> str:
    return spice_netlist(design, _grid(design, f))


def _curves(design: Design, f: Reals | None) -> tuple[list[Curve], tuple[float, float]]:
    """And their span."""
    if f is None:
        span = require_span(design)
        return [*temperature_curves(design), design_curve("as given", design)], span
    return [Curve("as given", f, design.s(f))], (float(f[0]), float(f[-1] if len(f) > 1 else 1.001 * f[0] + 1))


def _picture(design: Design, f: Reals | None, image_format: str) -> bytes:
    (curves, span), judged = _curves(design, f), check_if_possible(design)
    return picture(
        design.title, marked_panels(design.mask, curves, span, judged.limits if judged else ()), image_format
    )


def _layout(design: Design) -> Layout:
    layout = hairpin_of(design).layout()
    require_valid_models(design)
    if len(design.elements) > 1:
        warnings.warn("the layout shows the hairpin element alone, without the others", TunerWarning, stacklevel=1)
    return layout


def _svg(design: Design, f: Reals | None) -> str | bytes:
    return cad_files.svg(_layout(design), design.title) if hairpin_names(design) else _picture(design, f, "svg")


def _page(design: Design, f: Reals | None) -> str:
    (curves, span), judged = _curves(design, f), check_if_possible(design)
    figures = design_figures(design, curves, judged.limits if judged else (), span)
    phase = phase_chart(design.mask, curves[-1:], (min(len(design.ports) - 1, 1), 0), span)
    figures.insert(sum(isinstance(figure, Chart) for figure in figures), phase)
    return render_page("export", design.title, judged, figures)


FORMATS: dict[str, Callable[[Design, Reals | None], str | bytes]] = {
    **{f".s{count}p": _touchstone for count in (2, 1, *range(3, MAX_PORTS + 1))},
    ".ts": partial(_touchstone, version="2.0"),
    ".csv": _spreadsheet,
    ".cir": _spice,
    ".html": _page,
    ".htm": _page,
    **{f".{name}": partial(_picture, image_format=name) for name in ("png", "pdf")},
    ".svg": _svg,
    ".dxf": lambda design, _: cad_files.dxf(_layout(design)),
    ".kicad_mod": lambda design, _: cad_files.kicad_footprint(_layout(design), design.title or the_hairpin(design)),
}


def export(design: Design, path: PathLike, f: ArrayLike | None = None, *, parts: bool = False) -> None:
    """Write `design` in the format that the suffix names, at rising `f` in Hz.

    The default is the mask's span, with more points where the response moves quickly.
    With `parts`, a .csv file gets the list of parts in place of the response.
    """
    suffix = Path(path).suffix.lower()
    if parts and suffix != ".csv":
        raise InputError("a parts list is a table; end the name in .csv", path)
    if suffix not in FORMATS:
        usual = [own for own in FORMATS if FORMATS[own] is not _touchstone or own == ".s2p"]
        cure = "for a SPICE netlist, end the name in .cir" if suffix in CIRCUIT_SUFFIXES else suggestion(suffix, usual)
        raise InputError(f"the suffix {quoted(suffix)} names no format; {cure}", path)
    count = len(require_design(design).ports)
    if FORMATS[suffix] is _touchstone and suffix != f".s{count}p":
        raise InputError(f"the design is a {count}-port; end the name in .s{count}p", path)
    if parts:
        warn_if_mapped(design)
        write_atomically(path, parts_csv(design))
        return
    if design.temperature and len(set(design.temperature)) == 1:
        design = design.at_temperature(design.temperature[0])
    write_atomically(path, FORMATS[suffix](design, None if f is None else _sweep(design, f, path)))


def _sweep(design: Design, f: ArrayLike, path: PathLike) -> Reals:
    hertz = frequencies_of(getattr(f, "f", f))
    if not (0 < len(hertz) <= MAX_EXPORT_POINTS and np.all(np.diff(hertz) > 0)):
        raise InputError(f"give 1 to {MAX_EXPORT_POINTS:,} frequencies, in rising order", path)
    if design.mask and hertz[-1] < _FAR_BELOW_THE_MASK * mask_span(design.mask)[1]:
        doubt = f"the sweep ends at {show(hertz[-1], HERTZ)}, far below the mask"
        warnings.warn(f"{doubt}; is its unit missing? A bare number is in Hz", TunerWarning, stacklevel=3)
    elif limit := starved_passband(design, hertz):
        cure = "narrow the sweep, or let the export choose the points (leave out --points)"
        warnings.warn(f"the sweep has too few points to show the passband, {limit.band}; {cure}", TunerWarning, 3)
    return hertz
