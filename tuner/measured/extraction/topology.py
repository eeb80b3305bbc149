"""A topology that the user names, and the rotations that bring a matrix into it."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tuner.circuit.arrays import Integers, Reals
from tuner.circuit.errors import InputError, quoted
from tuner.measured.extraction.folding import main_entries
from tuner.measured.extraction.model import Model, Pair

Topology = str | Iterable[tuple[int | str, int | str]]

_STARTS = 80
_STEPS = 250
_PORT_STRAY_WEIGHT = 10.0  # a stray is far more likely to join two resonators than to reach a port
_SAME = 0.04  # two matrices whose entries differ by less are one arrangement


def pair_name(pair: Pair, order: int) -> str:
    """Such as "2-5", "S-1" or "6-L"."""
    return "-".join({0: "S", order + 1: "L"}.get(node, str(node)) for node in pair)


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


def arrangements(model: Model, crosses: list[Pair]) -> list[Model]:
    """The matrices of this response that come nearest to the topology, in a fixed order.

    There can be several: two trisections, for one, can swap their zeros and leave the response as it was.
    """
    unwanted = np.triu(np.ones(model.m.shape, dtype=bool), 2)
    for pair in [*crosses, *main_entries(model.order), (0, model.order + 1)]:
        unwanted[pair] = False
    rows, columns = np.nonzero(unwanted)
    if not len(rows):
        return [model]
    weights = np.where((rows == 0) | (columns == model.order + 1), _PORT_STRAY_WEIGHT, 1.0)
    random = np.random.default_rng(0)
    # The end resonators are already the right ones, unless a port has a second coupling.
    fixed = 1 if any(0 in pair or model.order + 1 in pair for pair in crosses) or model.order < 4 else 2
    mixed, size = slice(fixed, -fixed), model.order + 2 - 2 * fixed
    found = []
    for start in range(_STARTS if crosses else 1):
        turn = np.eye(model.order + 2)
        if start:
            turn[mixed, mixed] = np.linalg.qr(random.normal(size=(size, size)))[0]
        m = _rotated_to_clear(turn.T @ model.m @ turn, rows, columns, weights)
        found.append((float(np.linalg.norm(weights * m[rows, columns])), replace(model, m=m).with_positive_main_line()))
    found.sort(key=lambda entry: entry[0])
    distinct: list[Model] = []
    for strays, candidate in found:
        if strays <= 2 * found[0][0] + 0.002 and all(_distance(candidate, other) > _SAME for other in distinct):
            distinct.append(candidate)
    # A fixed blend of the entries orders like units alike, where noise would upset a sort on each entry in turn.
    blend = np.cos(np.arange(model.m.size)).reshape(model.m.shape)
    return sorted(distinct, key=lambda candidate: float(np.sum(blend * candidate.m)))


def _distance(one: Model, other: Model) -> float:
    return float(np.linalg.norm(one.m - other.m))


def _rotated_to_clear(m: Reals, rows: Integers, columns: Integers, weights: Reals) -> Reals:
    """Levenberg–Marquardt over rotations of the resonators, taken afresh about each new matrix."""
    first, second = (index + 1 for index in np.triu_indices(len(m) - 2, 1))
    r, c, identity = rows[:, None], columns[:, None], np.eye(len(m))
    damping, cost = 0.1, np.sum((weights * m[rows, columns]) ** 2)
    for _ in range(_STEPS):
        # A small turn K changes M by M·K − K·M.
        slopes = (c == second) * m[r, first] - (c == first) * m[r, second]
        slopes += (r == second) * m[c, first] - (r == first) * m[c, second]
        slopes *= weights[:, None]
        turn = np.zeros_like(m)
        normal = slopes.T @ slopes + damping * np.eye(len(first))
        turn[first, second] = -np.linalg.solve(normal, slopes.T @ (weights * m[rows, columns])) / 2
        rotation = np.linalg.solve(identity - turn + turn.T, identity + turn - turn.T)
        trial = rotation.T @ m @ rotation
        gain = cost - np.sum((weights * trial[rows, columns]) ** 2)
        if gain > 0:
            m, cost, damping = trial, cost - gain, max(damping / 3, 1e-12)
        else:
            damping *= 3
        if 0 <= gain <= 1e-5 * cost or cost < 1e-14:
            break
    return (m + m.T) / 2
