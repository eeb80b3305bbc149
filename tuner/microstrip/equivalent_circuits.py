"""Microstrip parts as branches: admittances y, each entering the nodal matrix as y·t·tᵀ. All for N designs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tuner.base.arrays import Reals
from tuner.microstrip import discontinuities, junctions
from tuner.microstrip.elements import numbered
from tuner.microstrip.modes import Boards, Mode, Strips, single_strip, strips


class Stub(NamedTuple):
    """A length of one mode, open or shorted at its far end."""

    end: Literal["open", "short"]
    mode: Mode
    length: Reals
    weights: dict[int, Reals | float]  # node: t


class Capacitor(NamedTuple):
    farads: Reals
    weights: dict[int, Reals | float]


class Inductor(NamedTuple):
    """Its current is an unknown of its own, so it may be zero or negative."""

    henries: Reals
    weights: dict[int, Reals | float]
    current: int  # numbered as a node inside the element


Component = Stub | Capacitor | Inductor
Fields = Mapping[str, Reals]


def line(
    mode: Mode, length: Reals, near: Sequence[int], far: Sequence[int], shares: Sequence[Reals | float]
) -> list[Component]:
    """A mode between two sets of nodes: its even and odd halves, open and shorted at the middle."""
    half = mode._replace(admittance=mode.admittance / 2)
    at_near = dict(zip(near, shares, strict=True))
    return [
        Stub("open", half, length / 2, at_near | dict(zip(far, shares, strict=True))),
        Stub("short", half, length / 2, at_near | {node: -share for node, share in zip(far, shares, strict=True)}),
    ]


def coupled(section: Strips, length: Reals, near: Sequence[int], far: Sequence[int]) -> list[Component]:
    """Parallel strips, from the nodes `near` to the nodes `far`."""
    return [
        branch
        for k in range(len(near))
        for branch in line(section.modes.number(k), length, near, far, list(section.currents[:, :, k].T))
    ]


def _microstrip(boards: Boards, fields: Fields) -> list[Component]:
    return line(single_strip(boards, fields["width"]), fields["length"], [0], [1], [1.0])


def _microstrip_stub(boards: Boards, fields: Fields) -> list[Component]:
    mode = single_strip(boards, fields["width"])
    return [Stub("open", mode, fields["length"] + junctions.open_end(boards, fields["width"], mode), {0: 1.0})]


def _microstrip_gap(boards: Boards, fields: Fields) -> list[Component]:
    mode = single_strip(boards, fields["width"])
    farads, fringe = junctions.gap(boards, fields["width"], mode, fields["gap"])
    return [Capacitor(farads, {0: 1.0, 1: -1.0}), *(Stub("open", mode, fringe, {end: 1.0}) for end in (0, 1))]


def _microstrip_step(boards: Boards, fields: Fields) -> list[Component]:
    widths = fields["width1"], fields["width2"]
    henries, farads = discontinuities.step(boards, *widths)
    # The shoulders' charge lies on the wide side.
    shoulders = (Capacitor(farads * width / sum(widths), {end: 1.0}) for end, width in enumerate(widths))
    return [Inductor(henries, {0: 1.0, 1: -1.0}, current=2), *shoulders]


def _microstrip_tee(boards: Boards, fields: Fields) -> list[Component]:
    widths, middle = np.array(numbered(fields, "width")), 3
    arms = [single_strip(boards, width) for width in widths]
    star = discontinuities.tee(boards, widths, arms)
    return [
        *(part for end in (0, 1) for part in line(arms[end], star.lengths[end], [end], [middle], [1.0])),
        Inductor(star.henries, {2: 1.0, middle: -1.0}, current=4),
        *(Capacitor(farads, {node: 1.0}) for node, farads in enumerate(star.farads)),
    ]


def _microstrip_via(boards: Boards, fields: Fields) -> list[Component]:
    strip = single_strip(boards, fields["width"]) if "width" in fields else None
    return [Stub("short", discontinuities.via(boards, fields["diameter"], strip), boards.height, {0: 1.0})]


def _coupled_microstrip(boards: Boards, fields: Fields) -> list[Component]:
    return coupled(strips(boards, fields["width"], fields["gap"][:, None]), fields["length"], [0, 2], [1, 3])


def _hairpin(boards: Boards, fields: Fields) -> list[Component]:
    """Between the two rows of bends, all 2n arms are one set of coupled lines, cut where a tap joins."""
    tap, width, spacing, feed_width = (fields[key] for key in ("tap", "width", "spacing", "feed_width"))
    lengths = np.column_stack(numbered(fields, "length"))
    order = lengths.shape[1]
    gaps = np.column_stack([spacing, *(column for gap in numbered(fields, "gap") for column in (gap, spacing))])
    section, arm, feed = strips(boards, width, gaps), single_strip(boards, width), single_strip(boards, feed_width)

    between_bends = lengths.mean(axis=1) - width
    pieces = [tap, between_bends - tap] if order % 2 else [tap, between_bends - 2 * tap, tap]
    planes = (2 + np.arange(2 * order * (len(pieces) + 1))).reshape(-1, 2 * order).tolist()
    found = [b for i, piece in enumerate(pieces) for b in coupled(section, piece, planes[i], planes[i + 1])]

    tee = junctions.tee(boards, arm, width, feed, feed_width)
    to_junction = fields["feed_length"] + width / 2 - tee.branch_shortening
    found += line(feed, to_junction, [0], [planes[1][0]], [1.0]) + line(feed, to_junction, [1], [planes[-2][-1]], [1.0])

    # Past the coupled lines an arm carries little current, so only its capacitances count.
    mutual = -np.diagonal(section.capacitance, offset=1, axis1=1, axis2=2)
    grounded = section.capacitance.sum(axis=2) / arm.capacitance[:, None]
    fringe = junctions.open_end(boards, width, arm)
    for index in range(order):
        bend, tips = (planes[-1], planes[0]) if index % 2 else (planes[0], planes[-1])
        left, right = 2 * index, 2 * index + 1
        # A tee shortens one arm of many; the ends of that arm take the loss, and so need no nodes for it.
        cuts = {left: tee.main_shortening * (index == 0), right: tee.main_shortening * (index == order - 1)}
        turn = junctions.u_turn(boards, width, arm, spacing, cuts[left] + cuts[right])
        found += line(*turn, [bend[left]], [bend[right]], [1.0])
        overhang = lengths[:, index] - between_bends
        found += [Stub("open", arm, overhang * grounded[:, i] + fringe - cuts[i], {tips[i]: 1.0}) for i in cuts]
        for i in range(max(left - 1, 0), min(right + 1, 2 * order - 1)):
            found.append(Capacitor(overhang * mutual[:, i], {tips[i]: 1.0, tips[i + 1]: -1.0}))
    return found


_MODELS: dict[str, Callable[[Boards, Fields], list[Component]]] = {
    "microstrip": _microstrip,
    "microstrip_stub": _microstrip_stub,
    "microstrip_gap": _microstrip_gap,
    "microstrip_step": _microstrip_step,
    "microstrip_tee": _microstrip_tee,
    "microstrip_via": _microstrip_via,
    "coupled_microstrip": _coupled_microstrip,
    "hairpin": _hairpin,
}


def components_of(element_type: str, fields: Fields) -> list[Component]:
    """An element's own nodes are numbered from 0, and those inside it follow."""
    return _MODELS[element_type](Boards(*(fields[key] for key in Boards._fields)), fields)
