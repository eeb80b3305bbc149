"""The step of a search: a small, dense, convex quadratic program, by the dual method of Goldfarb and Idnani.

The method keeps a basis whose rows are orthonormal in the metric of the curvature. Its first rows span the normals of
the active constraints, and `triangle` holds each such normal in that basis. Rows are padded; see `row_operations.py`.
"""

import math
from typing import Any

import numpy as np

from tuner.base.arrays import Reals
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack
from tuner.solver.row_operations import add_row, copy_row, dot, rotate_rows

_SATISFIED = 1e-10
_DEPENDENT = 1e-22  # the share of a normal's squared length that lies outside the active ones' span
_CHANGES_FOR_EACH_VARIABLE = 12


@inlined
def _factorise(curvature: Any, low: Any, high: Any, work: Any, basis: Any, size: int, width: int) -> int:
    """Fill `basis` with the inverse of the Cholesky factor, leaving out the variables that cannot move.

    Returns its number of rows, or −1 if the curvature is not positive.
    """
    rank = 0
    for i in range(size):
        if low[i] < high[i]:
            basis[rank * width + i] = 1.0
            for k in range(rank):
                add_row(basis, rank * width, -work[k * width + i], basis, k * width, width)
            copy_row(work, rank * width, 1.0, curvature, i * width, width)
            for k in range(rank):
                add_row(work, rank * width, -work[k * width + i], work, k * width, width)
            pivot = work[rank * width + i]
            if not pivot > 0:
                return -1
            scale = 1 / math.sqrt(pivot)
            copy_row(work, rank * width, scale, work, rank * width, width)
            copy_row(basis, rank * width, scale, basis, rank * width, width)
            rank += 1
    return rank


@inlined
def _most_violated(
    rows: Any, floors: Any, count: int, low: Any, high: Any, size: int, step: Any, standing: Any, width: int
) -> tuple[int, float]:
    """Its number and its slack. Those that were active in the last program go first, which saves most changes.

    The rows come first in the numbering, then the lower bounds, then the upper ones.
    """
    worst, least = -1, -_SATISFIED
    for wanted in (1.0, 0.0):
        for i in range(count + 2 * size):
            if standing[i] == wanted:
                if i < count:
                    slack = dot(rows, i * width, step, 0, width) - floors[i]
                elif i < count + size:
                    slack = step[i - count] - low[i - count]
                else:
                    slack = high[i - count - size] - step[i - count - size]
                if slack < least:
                    worst, least = i, slack
        if worst >= 0:
            break
    return worst, least


@inlined
def _release(triangle: Any, basis: Any, prices: Any, members: Any, leaving: int, active: int, width: int) -> None:
    for j in range(leaving, active - 1):
        copy_row(triangle, j * width, 1.0, triangle, (j + 1) * width, width)
        prices[j], members[j] = prices[j + 1], members[j + 1]
    for j in range(leaving, active - 1):
        a, b = triangle[j * width + j], triangle[j * width + j + 1]
        scale = 1 / math.sqrt(a * a + b * b)
        cosine, sine = a * scale, b * scale
        for at in range(j * width + j, (active - 1) * width, width):
            a, b = triangle[at], triangle[at + 1]
            triangle[at], triangle[at + 1] = cosine * a + sine * b, cosine * b - sine * a
        rotate_rows(basis, j * width, (j + 1) * width, cosine, sine, width)


@kernel
def quadratic_program_kernel(
    curvature: Reals, slope: Reals, rows: Reals, floors: Reals, low: Reals, high: Reals, step: Reals, multipliers: Reals
) -> bool:
    """Minimise ½·stepᵀ·curvature·step + slope·step, with rows·step ≥ floors and low ≤ step ≤ high.

    For n variables and M rows: `curvature` (n, W), `slope` and `step` (W,), `rows` (M, W), `low` and `high` (n,).
    `multipliers` (M + 2n,) come in as those of a like program, or zeros, and go out as this one's.
    Returns whether it was solved.
    """
    align_stack()
    (size, width), count = curvature.shape, len(floors)
    memory = np.zeros((2 * size + 6) * width + len(multipliers) + 8)
    room = memory[(-(np.intp(memory.ctypes.data) // 8)) % 8 :]
    basis, triangle = address(room), address(room[size * width :])
    vectors = room[2 * size * width :]
    normal, along, move = address(vectors), address(vectors[width:]), address(vectors[2 * width :])
    rates, prices, members = address(vectors[3 * width :]), address(vectors[4 * width :]), address(vectors[5 * width :])
    standing, x, lower, upper = address(vectors[6 * width :]), address(step), address(low), address(high)
    rank = _factorise(address(curvature), lower, upper, triangle, basis, size, width)
    for i in range(len(multipliers)):
        standing[i] = 1.0 if multipliers[i] > 0 else 0.0
        multipliers[i] = 0.0
    for i in range(width):
        x[i] = 0.0
    for k in range(rank):
        add_row(x, 0, -dot(basis, k * width, address(slope), 0, width), basis, k * width, width)
    active, entering, slack, price, is_solved = 0, -1, 0.0, 0.0, False
    for _ in range(_CHANGES_FOR_EACH_VARIABLE * (size + 2) if rank >= 0 else 0):
        if entering < 0:
            entering, slack = _most_violated(
                address(rows), address(floors), count, lower, upper, size, x, standing, width
            )
            if entering < 0:
                is_solved = True
                break
            price = 0.0
            if entering < count:
                copy_row(normal, 0, 1.0, address(rows), entering * width, width)
            else:
                copy_row(normal, 0, 0.0, normal, 0, width)
                normal[(entering - count) % size] = 1.0 if entering < count + size else -1.0
        inside = outside = 0.0
        copy_row(move, 0, 0.0, move, 0, width)
        for k in range(rank):
            part = along[k] = rates[k] = dot(basis, k * width, normal, 0, width)
            if k < active:
                inside += part * part
            else:
                outside += part * part
                add_row(move, 0, part, basis, k * width, width)
        leaving, length = -1, math.inf
        for j in range(active - 1, -1, -1):
            rate = rates[j] = rates[j] / triangle[j * width + j]
            for k in range(j):
                rates[k] -= rate * triangle[j * width + k]
            if rate > 0 and prices[j] < length * rate:
                leaving, length = j, prices[j] / rate
        if outside > _DEPENDENT * inside and -slack <= length * outside:
            leaving, length = -1, -slack / outside
        if not length < math.inf:
            break
        add_row(x, 0, length, move, 0, width)
        slack, price = slack + length * outside, price + length
        for j in range(active):
            prices[j] -= length * rates[j]
        if leaving >= 0:
            standing[int(members[leaving])] = 0.0
            _release(triangle, basis, prices, members, leaving, active, width)
            active -= 1
            continue
        # A Householder reflection gathers what is new in the normal into one row of the basis.
        diagonal = -math.copysign(math.sqrt(outside), along[active])
        add_row(move, 0, -diagonal, basis, active * width, width)
        along[active] -= diagonal
        scale = 1 / (diagonal * along[active])
        for k in range(active, rank):
            add_row(basis, k * width, scale * along[k], move, 0, width)
        along[active] = diagonal
        copy_row(triangle, active * width, 1.0, along, 0, width)
        prices[active], members[active], standing[entering] = price, entering, 2.0
        active, entering = active + 1, -1
    for j in range(active):
        multipliers[int(members[j])] = prices[j]
    return is_solved and memory.size > 0  # it must live until here


@kernel
def curvature_kernel(curvature: Reals, step: Reals, old: Reals, new: Reals, multipliers: Reals, count: int) -> bool:
    """Powell's damped BFGS update of the first `count` variables, from the rows before and after `step`.

    Returns whether there was anything to learn.
    """
    align_stack()
    width = curvature.shape[1]
    memory = np.zeros(2 * width)
    change, image, matrix, x = address(memory), address(memory[width:]), address(curvature), address(step)
    for i in range(len(old)):
        if multipliers[i] > 0:
            add_row(change, 0, multipliers[i], address(old), i * width, width)
            add_row(change, 0, -multipliers[i], address(new), i * width, width)
    for i in range(curvature.shape[0]):
        if i < count:
            image[i] = dot(matrix, i * width, x, 0, width)
        else:
            change[i] = 0.0
    expected, found = dot(image, 0, x, 0, width), dot(change, 0, x, 0, width)
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        copy_row(change, 0, share, change, 0, width)
        add_row(change, 0, 1 - share, image, 0, width)
        found = 0.2 * expected
    is_sound = 0 < expected < math.inf and found < math.inf
    for i in range(count if is_sound else 0):
        add_row(matrix, i * width, change[i] / found, change, 0, width)
        add_row(matrix, i * width, -image[i] / expected, image, 0, width)
    return is_sound and memory.size > 0  # it must live until here
