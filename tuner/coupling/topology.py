"""Which couplings a matrix has: those that the user names, or those of the folded form.

The folded form is a main line bent double, with cross couplings between its two halves.
A topology is held as the places where it departs from a plain line: its cross couplings, and any gaps in the main line.
A box section is 1-3 and 2-4, with a gap at 2-3.
"""

import re
from collections.abc import Collection, Iterable

from tuner.base.errors import InputError, quoted
from tuner.coupling.matrix import CouplingMatrix, Pair

Topology = str | Iterable[tuple[int | str, int | str]]


def pair_name(pair: Pair, order: int) -> str:
    """Such as "2-5", "S-1" or "6-L"."""
    return "-".join({0: "S", order + 1: "L"}.get(node, str(node)) for node in pair)


def topology_name(crosses: Iterable[Pair] | None, order: int) -> str:
    """As a user would write it. None is the folded form."""
    if crosses is None:
        return "folded"
    pairs = [pair for group in overlapping(crosses) for pair in (links(group) if gaps(group) else group)]
    return ",".join(pair_name(pair, order) for pair in pairs) or "inline"


def gaps(crosses: Iterable[Pair]) -> list[Pair]:
    return [(first, last) for first, last in crosses if last == first + 1]


def bridges(crosses: Iterable[Pair]) -> list[Pair]:
    """The cross couplings proper."""
    return [(first, last) for first, last in crosses if last > first + 1]


def overlapping(crosses: Iterable[Pair]) -> list[list[Pair]]:
    """Section by section, from the source. Neighbours share one resonator at most."""
    groups: list[list[Pair]] = []
    for pair in sorted(crosses):
        if groups and pair[0] < max(last for _, last in groups[-1]):
            groups[-1].append(pair)
        else:
            groups.append([pair])
    return groups


def links(section: Collection[Pair]) -> list[Pair]:
    """Every coupling that it has, the main ones too."""
    return sorted({(k, k + 1) for k in range(min(section)[0], max(last for _, last in section))} ^ set(section))


def steps_from(node: int, couplings: Collection[Pair]) -> dict[int, int]:
    """The length of the shortest path to each node that can be reached."""
    steps = {node: 0}
    while new := {end for pair in couplings if steps.keys() & pair for end in pair} - steps.keys():
        steps |= dict.fromkeys(new, max(steps.values()) + 1)
    return steps


def named_pairs(topology: Topology) -> list[tuple[str, str]] | None:
    """The ends of each cross coupling as they were written, or None for the folded form."""
    text = topology if isinstance(topology, str) else ",".join(f"{a}-{b}" for a, b in topology) or "inline"
    text = re.sub(r"\s*[-–−:]\s*", "-", " ".join(text[:2000].upper().split()))
    if text == "FOLDED":
        return None
    if text in ("INLINE", "IN-LINE"):
        return []
    found = [
        re.fullmatch(r"(S|L|[0-9]{1,3})-(S|L|[0-9]{1,3})", word) for word in re.split(r"[\s,;]+", text.strip(",;"))
    ]
    if not all(found):
        raise InputError(
            f'{quoted(topology)} is not a topology; use "folded", "inline", or the cross couplings, such as "1-3,4-6" '
            'for two trisections, "1-4" for a quadruplet or "1-2,1-3,2-4,3-4" for a box'
        )
    return [(match[1], match[2]) for match in found if match]


def cross_couplings(named: list[tuple[str, str]], order: int) -> list[Pair]:
    """With the gaps: a section in which main couplings are named has no others."""
    pairs = set()
    for ends in named:
        first, second = sorted(0 if end == "S" else order + 1 if end == "L" else int(end) for end in ends)
        if first == second or any(end.isdigit() and not 1 <= int(end) <= order for end in ends):
            raise InputError(f"there is no coupling {'-'.join(ends)}; join two of S, L and the resonators 1 to {order}")
        pairs.add((first, second))
    return sorted(pair for group in overlapping(bridges(pairs)) for pair in group + _left_out(group, pairs, order))


def _left_out(section: list[Pair], named: set[Pair], order: int) -> list[Pair]:
    """The main couplings that are not named, unless a resonator would then be a dead end. The ports keep theirs."""
    line = gaps(links(section))
    absent = [pair for pair in line if pair not in named and 0 < pair[0] < order]
    kept, nodes = links(section + absent), range(line[0][0], line[-1][1] + 1)
    is_whole = len(steps_from(nodes[0], kept)) == len(nodes)
    is_whole &= all(sum(node in pair for pair in kept) > 1 for node in nodes[1:-1])
    return absent if is_whole and named.intersection(line) else []


def entries(order: int, crosses: Collection[Pair]) -> list[Pair]:
    """All that a matrix of this topology has."""
    return [pair for pair in main_entries(order) if pair not in crosses] + bridges(crosses)


def main_line(model: CouplingMatrix, strays: Collection[Pair] = ()) -> list[Pair]:
    """Without its gaps, even if a stray fills one."""
    return [(k, k + 1) for k in range(model.order + 1) if model.m[k, k + 1] and (k, k + 1) not in strays]


def main_entries(order: int) -> list[Pair]:
    """The resonators and the main line from source to load."""
    return [(k, k) for k in range(1, order + 1)] + [(k, k + 1) for k in range(order + 1)]


def folded_cross_couplings(order: int) -> list[Pair]:
    """From the bend outwards. Each allows one more transmission zero than those before it."""
    pairs = []
    for skipped in range(1, order + 1):
        first = (order - skipped + 1) // 2
        pairs.append((first, first + skipped + 1))
    return pairs
