"""A design's parts as a table for buying and building."""

from tuner.base.units import show
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import MAIN_FIELDS, Element
from tuner.circuit.expression import Name
from tuner.report.csv_text import csv_text

_HEADER = ("part", "type", "value", "value_si", "tolerance", "series", "nodes", "details")


def parts_csv(circuit: Circuit) -> str:
    """One row for each part. A parasitic element is no part, and a vendor's model is one."""
    rows: dict[str, list[str | float | None]] = {}
    for name, element in circuit.elements.items():
        if element.model:
            owner, model = element.model
            nodes = (node for e in circuit.elements.values() if e.model == element.model for node in e.nodes)
            pins = dict.fromkeys(node for node in nodes if not node.startswith(f"{owner}."))
            rows[owner] = [owner, "subcircuit", model, None, "", "", " ".join(pins), ""]
        elif not element.parasitic:
            rows[name] = _row(circuit, name, element)
    return csv_text(_HEADER, list(rows.values()))


def _row(circuit: Circuit, name: str, element: Element) -> list[str | float | None]:
    values = {key: float(element[key].evaluate(circuit.values)) for key in element.fields}
    shown = {key: show(value, element.kind.fields[key].dimension) for key, value in values.items()}
    main, tolerance, series = MAIN_FIELDS.get(element.type, ""), "", ""
    if isinstance(expression := element.fields.get(main), Name):
        parameter = circuit.parameters[expression.name]
        series = parameter.series or ""
        tolerance = "" if parameter.tolerance is None else parameter.show_tolerance(parameter.tolerance)
    value = shown.pop(main, element.file.stem if element.file else "")
    details = "; ".join(f"{key} = {text}" for key, text in shown.items())
    return [
        name,
        element.type,
        value,
        values.get(main),
        tolerance,
        series,
        " ".join(element.nodes or element.inductors),
        details,
    ]
