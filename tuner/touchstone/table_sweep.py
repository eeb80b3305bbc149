"""The sweep in a CSV or text file, as spectrum, network and antenna analysers save it."""

import re
from collections.abc import Callable

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.touchstone.columns import Entry, columns_of, entry_name, given_columns, heading_of
from tuner.touchstone.header import looks_like_options
from tuner.touchstone.parsing import RawSweep
from tuner.touchstone.table_traces import Trace, stated_ohms, traces_in
from tuner.touchstone.tables import find_tables

# Told the frequencies and the entry; answers with the magnitude of a thru there.
ThruLevel = Callable[[Reals, Entry], Reals]


def is_table(content: str, suffix: str, *, has_names: bool) -> bool:
    """Whether a file is a table and not Touchstone. Either may hide behind .txt, and Touchstone behind .csv."""
    if re.fullmatch(r"\.([syzhg]\d+p|ts)", suffix.lower()):
        return False
    head = content[:100_000]
    if (
        any(map(looks_like_options, re.findall(r'^[ \t"]*(#[^!\n]*)', head, re.MULTILINE)))
        or "[version]" in head.lower()
    ):
        return False
    if has_names or suffix.lower() in (".csv", ".tsv"):
        return True
    try:
        table = find_tables(content)[0]
        is_touchstone = table.width % 2 and all(map(table.holds_numbers, range(table.width)))
        return not is_touchstone or len(table.above) > 5 + head.count("!") or heading_of(table) is not None
    except InputError as error:
        return error.message.startswith("is truncated") and "," in head


@np.errstate(all="ignore")  # what is no number is refused afterwards, with its line
def table_sweep(
    content: str,
    *,
    names: str | None,
    entry: Entry | None,
    ports: int | None,
    ohms: float | None,
    thru: ThruLevel | None,
) -> RawSweep:
    """`names` are the user's for the columns, and `entry` for the only trace. `ports` is how many the job has."""
    tables = find_tables(content)
    ohms = ohms or stated_ohms(tables[0]) or 50.0
    usual = (0, 0) if ports == 1 else (1, 0) if thru is not None else None
    f, traces, notes = np.empty(0), dict[Entry, Trace](), list[str]()
    for table in tables:
        if table is not tables[0] and len(table.above) == 1 and heading_of(table) is None:
            raise InputError("this line is not a row of numbers; correct it, or remove it", line=table.above[0].number)
        columns = columns_of(table) if names is None else given_columns(names, table.width)
        found = traces_in(table, columns, entry or usual, ohms, is_sure=entry is not None)
        if traces and (traces.keys() & found.traces.keys() or not np.array_equal(f, found.f)):
            raise InputError("a second sweep starts here; keep one sweep in each file", line=table.lines[0])
        f, traces, notes = found.f, traces | found.traces, notes + found.notes
    size = max(1 + max(map(max, traces)), 1 if ports is None else ports)
    s, measured = np.zeros((len(f), size, size), dtype=complex), np.zeros((size, size), dtype=bool)
    for own, trace in traces.items():
        s[:, *own], measured[own] = trace.values, True
        if thru is not None and (trace.is_power or own[0] != own[1]):
            s[:, *own] /= thru(f, own)
            notes.append(f"{entry_name(own)} is relative to the thru level")
        elif trace.is_power:
            cure = (
                "give --thru-level: the level with a thru in place of the unit, such as -10dBm, or a file of that sweep"
            )
            raise InputError(f"holds a power in {trace.read_as}, not a loss; {cure} (0dBm if the trace is normalised)")
    has_phase = all(trace.has_phase for trace in traces.values() if trace.values.any())
    z0 = np.full((len(f), size), ohms, dtype=complex)
    return RawSweep(f, s, z0, "traveling", tables[0].lines, tuple(notes), measured, has_phase)
