"""Which couplings a matrix has: those that the user names, or those of the folded form.

The folded form is a main line bent double, with cross couplings between its two halves.
"""

import re
from collections.abc import Iterable

from tuner.base.errors import InputError, quoted
from tuner.coupling.matrix import Pair

Topology = str | Iterable[tuple[int | str, int | str]]


def pair_name(pair: Pair, order: int) -> str:
    """Such as "2-5", "S-1" or "6-L"."""
    return "-".join({0: "S", order + 1: "L"}.get(node, str(node)) for node in pair)


def topology_name(crosses: Iterable[Pair] | None, order: int) -> str:
    """As a user would write it. None is the folded form."""
    return "folded" if crosses is None else ",".join(pair_name(pair, order) for pair in crosses) or "inline"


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
            f'{quoted(topology)} is not a topology; use "folded", "inline", or the cross couplings, such as "1-3,4-6"'
        )
    return [(match[1], match[2]) for match in found if match]


def cross_couplings(named: list[tuple[str, str]], order: int) -> list[Pair]:
    pairs = set()
    for ends in named:
        first, second = sorted(0 if end == "S" else order + 1 if end == "L" else int(end) for end in ends)
        if first == second or any(end.isdigit() and not 1 <= int(end) <= order for end in ends):
            raise InputError(f"there is no coupling {'-'.join(ends)}; join two of S, L and the resonators 1 to {order}")
        if second > first + 1:
            pairs.add((first, second))
    return sorted(pairs)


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
