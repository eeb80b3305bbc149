"""One measurement from several files: single traces, or a one-path analyser's sweeps forwards and backwards."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuner.base.errors import InputError, quoted
from tuner.touchstone.columns import Entry, entry_name, named_entry
from tuner.touchstone.file_names import role_in_name
from tuner.touchstone.measurement import Measurement
from tuner.touchstone.validation import coverage_notes

_SAME_HERTZ = 1e-6  # relatively: a table may round its frequencies
_SAME_UNIT = 0.2  # of |S21| and |S12|, whose difference comes from the ports' match alone
_BACKWARD = ("backward", "backwards", "reverse", "reversed")
_PORTS = re.compile(r"([1-8]),([1-8])")
_FORWARD = ("forward", "forwards")


def joined(parts: Sequence[tuple[str, Measurement]], name: str, ports: int | None) -> Measurement:
    """Each part comes with its role: "S21" or the like, "forward", "backward", or "" for what it says of itself.

    "1,3" is a sweep with the analyser's ports on those of a unit that has more. Each such sweep of a port has that
    port's reflection, and the first is kept.
    """
    first, notes = parts[0][1], list[str]()
    places: dict[Entry, tuple[Measurement, Entry]] = {}
    for role, part in parts:
        if len(part.f) != len(first.f) or not np.allclose(part.f, first.f, rtol=_SAME_HERTZ, atol=0):
            raise InputError("its files have different frequencies; measure both with the same sweep", name)
        if not np.allclose(part.z0, first.z0[0, 0]):
            raise InputError("its files have different reference impedances; save them with the same one", name)
        own = role or _evident_role(part, places, notes)
        for target, source in _places(own.lower(), part).items():
            if target in places and target[0] == target[1] and _PORTS.fullmatch(own):
                continue
            if target in places:
                cure = "say what each is, as in S11=a.s1p+S21=b.s1p, or forward=a.s2p+backward=b.s2p"
                raise InputError(f"two of its files hold {entry_name(target)}; {cure}", name)
            places[target] = part, source
        told = coverage_notes(part.measured, has_phase=part.has_phase)
        notes += [f"{part.name}: {note}" if len(parts) > 1 else note for note in part.notes if note not in told]
    size = max(1 + max(map(max, places)), ports or 1)
    s, measured = np.zeros((len(first.f), size, size), dtype=complex), np.zeros((size, size), dtype=bool)
    for target, (part, source) in places.items():
        s[:, *target], measured[target] = part.s[:, *source], True
    has_phase = all(part.has_phase for _, part in parts)
    z0 = np.full((len(first.f), size), first.z0[0, 0])
    notes += coverage_notes(measured, has_phase=has_phase)
    whole = Measurement(first.f, s if has_phase else np.abs(s) + 0j, z0, name, measured, tuple(notes), has_phase)
    is_corrected = len(parts) == 1 and not first.one_path and bool(measured.any(axis=0).all())
    is_corrected |= all(_PORTS.fullmatch(role) and part.measured.all() and not part.one_path for role, part in parts)
    if len(parts) > 1:
        _require_one_unit(whole)
    return replace(whole, one_path=size > 1 and not is_corrected)


def _evident_role(part: Measurement, places: dict[Entry, tuple[Measurement, Entry]], notes: list[str]) -> str:
    if part.ports == 1:
        if not (role := role_in_name(part.name)):
            cure = "say what each file is: S11=a.s1p+S21=b.s1p, or S11=a.s1p+S22=b.s1p for the two ends"
            raise InputError(f"one trace may be a reflection or a transmission; {cure}", part.name)
        notes.append(f"the file {part.name} was taken as {role}, from its name")
        return role
    if part.ports == 2 and part.measured[:, 0].all() and part.one_path and {(0, 0), (1, 0)} <= places.keys():
        notes.append(f"the file {part.name} was taken as the same unit turned round, so it gives S22 and S12")
        return "backward"
    return "forward"


def _places(role: str, part: Measurement) -> dict[Entry, Entry]:
    """For each entry that the part gives, where the part has it."""
    held = [(int(row), int(column)) for row, column in np.argwhere(part.measured)]
    if role in _FORWARD:
        return {entry: entry for entry in held}
    if role in _BACKWARD:
        if part.ports > 2:
            raise InputError(f"is a {part.ports}-port, and only a two-port can be turned round", part.name)
        return {(1 - row, 1 - column): (row, column) for row, column in held}
    if found := _PORTS.fullmatch(role):
        ends = int(found[1]) - 1, int(found[2]) - 1
        if part.ports != 2 or ends[0] == ends[1]:
            raise InputError(f"{quoted(role)} must name two different ports, for a two-port's file", part.name)
        return {(ends[row], ends[column]): (row, column) for row, column in held}
    if (entry := named_entry(role)) is None:
        cure = "use S11, S21, S12, S22, forward, backward, or two ports such as 1,3"
        raise InputError(f"{quoted(role)} is not known; {cure}", part.name)
    if len(held) > 1 and entry not in held:
        raise InputError(f"has no {entry_name(entry)}; if the unit was turned round, write backward=FILE", part.name)
    return {entry: entry if entry in held else held[0]}


def _require_one_unit(whole: Measurement) -> None:
    """A passive unit passes the same both ways, and two real sweeps are never equal in every digit."""
    s, held = whole.s, [(int(row), int(column)) for row, column in np.argwhere(whole.measured)]
    if whole.ports == 2 and whole.measured.all():
        apart = np.abs(np.abs(s[:, 1, 0]) - np.abs(s[:, 0, 1]))
        if np.count_nonzero(apart > _SAME_UNIT) > 2:
            fault = f"|S21| and |S12| differ by up to {apart.max():.2f}, so the sweeps are not of one unit"
            raise InputError(f"{fault}; check the names, or measure both ways again", whole.name)
    for row, column in held:
        if row != column and (column, column) in held and np.array_equal(s[:, row, column], s[:, column, column]):
            raise InputError("the reflection and the transmission are the same trace; check the names", whole.name)
