"""A design's parts as a table for buying and building."""

from collections.abc import Iterator

from tuner.base.units import HERTZ, show
from tuner.circuit.circuit import Circuit
from tuner.circuit.elements import MAIN_FIELDS, Element
from tuner.circuit.expression import Name
from tuner.report.csv_text import csv_text
from tuner.report.schematic import ladder_columns
from tuner.synthesis.ladder.arms import resonance_hz

_HEADER = ("part", "type", "value", "value_si", "tolerance", "series", "nodes", "details")


def parts_csv(circuit: Circuit) -> str:
    """One row for each part. A parasitic element is no part, and a vendor's model is one."""
    rows: dict[str, list[str | float | None]] = {}
    partners = dict(_partners(circuit))
    for name, element in circuit.elements.items():
        if element.model:
            owner, model = element.model
            nodes = (node for e in circuit.elements.values() if e.model == element.model for node in e.nodes)
            pins = dict.fromkeys(node for node in nodes if not node.startswith(f"{owner}."))
            rows[owner] = [owner, "subcircuit", model, None, "", "", " ".join(pins), ""]
        elif not element.parasitic:
            rows[name] = _row(circuit, name, element, partners.get(name))
    return csv_text(_HEADER, list(rows.values()))


def _partners(circuit: Circuit) -> Iterator[tuple[str, str]]:
    """For each part of a ladder's tanks and traps, the other part and the frequency to which a builder sets the two."""
    for is_shunt, names in ladder_columns(circuit) or []:
        parts = {circuit.elements[name].type: circuit.elements[name] for name in names}
        if parts.keys() == {"inductor", "capacitor"} and not any(part.parasitic for part in parts.values()):
            fields = (("inductor", "l"), ("capacitor", "c"), ("inductor", "cp"), ("capacitor", "esl"))
            sizes = [float(parts[kind][key].evaluate(circuit.values)) for kind, key in fields]
            for name, other in (names, names[::-1]) if min(sizes[:2]) > 0 else ():
                yield name, f"{'trap' if is_shunt else 'tank'} with {other} at {show(resonance_hz(*sizes), HERTZ)}"


def _row(circuit: Circuit, name: str, element: Element, partner: str | None) -> list[str | float | None]:
    values = {key: float(element[key].evaluate(circuit.values)) for key in element.fields}
    shown = {key: show(value, element.kind.fields[key].dimension) for key, value in values.items()}
    main, tolerance, series = MAIN_FIELDS.get(element.type, ""), "", ""
    if isinstance(expression := element.fields.get(main), Name):
        parameter = circuit.parameters[expression.name]
        series = parameter.series or ""
        tolerance = "" if parameter.tolerance is None else parameter.show_tolerance(parameter.tolerance)
    value = shown.pop(main, element.file.stem if element.file else "")
    details = "; ".join([*(f"{key} = {text}" for key, text in shown.items()), *([partner] if partner else [])])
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
