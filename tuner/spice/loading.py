"""Opens a netlist or a schematic, and finds out which program wrote it and what its first line is."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.files import PathLike, read_text
from tuner.spice.findings import Findings
from tuner.spice.netlist import Netlist
from tuner.spice.schematic import Schematic, is_schematic
from tuner.spice.size_limits import MAX_BYTES
from tuner.spice.standard_subcircuits import EXPORT_HEADER
from tuner.spice.statements import Statement, numbered, statements, words_of
from tuner.spice.values import spice_number

_FROM_LTSPICE = re.compile(r"(?im)\A\s*\*.*\.asc[ \t]*$|^[ \t]*(\.backanno\b|\*[ \t]*generated[ \t]+by[ \t]+ltspice)")
_OTHER_FILES = {
    r"^[ \t]*\[(elements|ports|filter)\]": "this is already a file of ours; name it .toml and use it as it is",
    r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syz][ \t]": "this is a measurement; use it in a design, as a touchstone element",
    r"\A\s*(<qucs|\((kicad_sch|export)|<\?xml)": "this is not a SPICE netlist; save one from the program that made it",
}


def load_netlist(path: PathLike, port_nodes: Sequence[str]) -> Netlist:
    text, findings = read_text(path, max_bytes=MAX_BYTES).content, Findings(str(path))
    if is_schematic(text):
        netlist = Netlist(findings, size=len(text), is_ltspice=True)
        netlist.add(Schematic(text, findings).netlist())
        return netlist
    for pattern, message in _OTHER_FILES.items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            raise InputError(message, path)
    if Path(path).suffix.lower() == ".asc" and re.search(r"(?im)^(wire|symbol) ", text):
        raise InputError("a schematic begins with Version and SHEET; save it again in LTspice", path, 1)
    first = " ".join(text.lstrip().partition("\n")[0].split())
    netlist = Netlist(findings, size=len(text))
    netlist.is_own_export = first.casefold().startswith(EXPORT_HEADER.casefold())
    netlist.is_ltspice = not netlist.is_own_export and bool(_FROM_LTSPICE.search(text))
    found = list(statements(numbered(text, str(path))))
    if found and not first.startswith(("*", ";", ".", "#", "$", "//")):
        if _is_a_part(found[0], found[1:], port_nodes):
            findings.note(
                found[0].place, "SPICE takes the first line for a title. Here it is read as the part that it is."
            )
        else:
            netlist.title, found = first, found[1:]
    elif netlist.is_own_export:
        netlist.title = first[len(EXPORT_HEADER) :].strip()
    elif first.startswith("*") and not first.lower().endswith(".asc"):
        netlist.title = first.strip("*-= ")
    netlist.add(found)
    for statement in netlist.find_directives(".title"):
        netlist.title = statement.text[len(".title") :].strip()
    netlist.title = netlist.title[:200]
    return netlist


def _is_a_part(first: Statement, others: list[Statement], port_nodes: Sequence[str]) -> bool:
    """People leave the title out. But "LC filter for 7MHz" is a title: its "nodes" are nowhere else."""
    with suppress(InputError, ValueError):
        name, one, two, value, *_ = words_of(first.text.casefold())
        known = {word for other in others for word in other.text.casefold().replace(",", " ").split()[1:]}
        known |= {"0", "gnd", *map(str.casefold, port_nodes)}
        if name[0] == "k":
            known = {other.head.casefold() for other in others}
        is_numbered = bool(re.fullmatch(r"[a-z][a-z_]?\d+", name))
        has_value = name[0] not in "rlc" or value[0] in "{'" or value in name[0] or spice_number(value) is not None
        shared = (one in known) + (two in known)
        return (is_numbered and shared > 0) or (has_value and shared == 2 and name[0] in "rlcvixtk")
    return False
