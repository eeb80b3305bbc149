"""The sum of squares by which a response misses its mask on a grid, with the normal equations of Gauss and Newton.

A reflection is measured as asinh |K|, where K = S11/S21. That ratio is nearly a polynomial, with none of the poles of
S, and far from tune its logarithm has a term for each resonator, so its slope points each one home.
"""

import math

import numpy as np

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.compiling import kernel
from tuner.solver.lane_memory import address, align_stack
from tuner.solver.row_operations import dot, padded

# The columns of `terms`: the point; its entry in a flattened S; the kind; and for a reflection the entry of the path's
# transmission or −1, or for a delay the point of its close neighbour.
POINT, ENTRY, KIND, OTHER = range(4)
# A level is in nepers of |S|. Of a run of terms that are EVEN_DELAY and have one allowance, the mean is taken away.
REFLECTION, LEVEL, DELAY, EVEN_DELAY = range(4)
# The columns of `sizes`. A term is weight · (gain · measure − allowance), where that is above zero.
GAIN, ALLOWANCE, WEIGHT = range(3)

_NOTHING = 1e-150


@kernel
def shortfall_kernel(
    s: Complexes, ds: Complexes, terms: Integers, sizes: Reals, chain: Reals, curvature: Reals, slope: Reals
) -> float:
    """Half the sum of squares, from `s` (F, entries) and `ds` (G, F, entries). Fills `curvature` (G, W) and `slope`.

    `chain` (G,) has the slope of each value by its variable.
    """
    align_stack()
    count, length = len(chain), padded(2 * len(terms))
    jacobian = np.zeros((count + 1, length))  # its last row is the residual
    used = run = 0
    for term in range(len(terms)):
        point, entry, kind, other = terms[term, POINT], terms[term, ENTRY], terms[term, KIND], terms[term, OTHER]
        z, gain, weight = s[point, entry], sizes[term, GAIN], sizes[term, WEIGHT]
        power = z.real * z.real + z.imag * z.imag + _NOTHING
        rate, second_point, second_entry, second_rate = z.conjugate() * (1 / power), point, entry, 0j
        if kind == LEVEL:
            measure = 0.5 * math.log(power)
        else:
            if kind != REFLECTION:
                second_point = other
            elif other >= 0:
                second_entry = other
            w = s[second_point, second_entry]
            second_power = w.real * w.real + w.imag * w.imag + _NOTHING
            second_rate = w.conjugate() * (-1 / second_power)
            if kind != REFLECTION:
                turn = z * w.conjugate()
                measure, rate, second_rate = math.atan2(turn.imag, turn.real), -1j * rate, -1j * second_rate
            else:
                if other < 0:
                    second_power, second_rate = max(1 - power, 1e-12), 0j
                ratio = power / second_power
                size, root = math.sqrt(ratio), math.sqrt(1 + ratio)
                measure, gain = math.log(size + root), size / root if other >= 0 else size * root
        miss = (measure if kind == REFLECTION else gain * measure) - sizes[term, ALLOWANCE]
        if miss <= 0 and kind != EVEN_DELAY:
            run = used
            continue
        # Across the direction of K the cost bends too, which a second row with no residual tells the step.
        across = weight * math.sqrt(miss * gain) if kind == REFLECTION else 0.0
        for column in range(count):
            change = ds[column, point, entry] * rate + ds[column, second_point, second_entry] * second_rate
            jacobian[column, used] = change.real * (weight * gain * chain[column])
            jacobian[column, used + 1] = change.imag * (across * chain[column])
        jacobian[count, used] = weight * miss
        used += 2 if kind == REFLECTION else 1
        if kind != EVEN_DELAY:
            run = used
        elif (
            term + 1 == len(terms)
            or terms[term + 1, KIND] != kind
            or sizes[term + 1, ALLOWANCE] != sizes[term, ALLOWANCE]
        ):
            for column in range(count + 1):
                mean = 0.0
                for at in range(run, used):
                    mean += jacobian[column, at] / (used - run)
                for at in range(run, used):
                    jacobian[column, at] -= mean
            run = used
    rows, width = address(jacobian), padded(max(used, 1))
    for i in range(count):
        slope[i] = dot(rows, i * length, rows, count * length, width)
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = dot(rows, i * length, rows, j * length, width)
    return 0.5 * dot(rows, count * length, rows, count * length, width) + 0 * jacobian.size  # it must live until here
