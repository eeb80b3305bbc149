"""The kernel of the worst-point search. It takes panels: stretches of a band, each solved at 16 Chebyshev nodes.

S has poles, but its denominator D and its numerators N = S·D have none, so polynomials follow them. Where the last
Chebyshev coefficients are negligible and no pole lies close to the axis, the kernel finds each local worst point of
N/D from the polynomials. It gives back the rest of the panel as smaller panels.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from tuner.base.arrays import Complexes, Integers, Reals
from tuner.solver.compiling import inlined, kernel
from tuner.solver.lane_memory import address, align_stack, load_complex, load_real, pointer_to, store
from tuner.solver.lanes import WIDTH, Lanes, least, most, norm, reciprocal, rect

GRID = 4 * WIDTH  # the points at which a panel's polynomials are read
NODES = (1 - np.cos(np.pi * (np.arange(WIDTH) + 0.5) / WIDTH)) / 2  # from 0 to 1, and never on an end
GRID_POINTS = -np.cos(np.pi * np.arange(GRID) / (GRID - 1))  # from −1 to 1

# The columns of `traces`. TWIN is the first trace that watches the same quantity in the same band.
BAND, ENTRY, IS_DELAY, SIGN, ORDER, TWIN = range(6)

_TOLERANCE, _DELAY_TOLERANCE = 1e-6, 1e-8  # of a polynomial, relative to the value that it gives
_FLAT, _FLAT_DELAY = 1e-5, 1e-8  # a peak is found once its neighbours are this close, relatively
_ROUNDING = 1e-13
# Of the phase across a panel. Panels shrink around a resonance even if no port sees it, until their delay is noise.
_PHASE_ROUNDING = 1e-11
_ROUGH = 0.5  # a change between neighbours on the grid, relative to the smaller: a zero is within two gaps
_NULL = 1e-6  # of |S21|: a zero this deep lies on the axis, and has no spike of delay
_HOPELESS = 0.1  # a trace with this much rounding error has no phase, and no finer panel would help
_MOST_ZOOMS = 14
_SMOOTH, _UNRESOLVED, _ON_A_NULL = 0.0, 1.0, 2.0

# Offsets in `CONSTANTS`, and in the scratch memory of one function.
_TO_CHEBYSHEV, _TO_POWERS, _GRID_AT, _STEPS_AT = 0, WIDTH**2, 2 * WIDTH**2, 2 * WIDTH**2 + GRID
_VALUES, _LEVELS, _ERROR, _FUNCTION = 2 * WIDTH, 2 * WIDTH + 2 * GRID, 2 * WIDTH + 3 * GRID, 3 * WIDTH + 3 * GRID
CONSTANTS = np.concatenate(
    [
        np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, WIDTH - 1)).T.ravel(),
        *(np.pad(chebyshev.cheb2poly(np.eye(k + 1)[k]), (0, WIDTH - 1 - k)) for k in range(WIDTH)),
        GRID_POINTS,
        np.linspace(0, 1, WIDTH),
    ]
)


@inlined
def _polynomial(x: Lanes, e: Any, at: int) -> Lanes:
    value = rect(e[at + WIDTH - 1], e[at + 2 * WIDTH - 1])
    for power in range(WIDTH - 2, -1, -1):
        value = value * x + rect(e[at + power], e[at + WIDTH + power])
    return value


@inlined
def _phase_slope(x: Lanes, e: Any, at: int) -> Lanes:
    value, slope = rect(0.0, 0.0), rect(0.0, 0.0)
    for power in range(WIDTH - 1, -1, -1):
        value, slope = value * x + rect(e[at + power], e[at + WIDTH + power]), slope * x + value
    return (slope * reciprocal(value)).imag


@inlined
def _level(x: Lanes, e: Any, at: int, is_delay: bool) -> Lanes:
    """|N/D|², or the delay in radians for each unit of x. N is at `at`, and D at 0."""
    if is_delay:
        return _phase_slope(x, e, 0) - _phase_slope(x, e, at)
    return norm(_polynomial(x, e, at)) * reciprocal(norm(_polynomial(x, e, 0)))


@inlined
def _interpolate(e: Any, at: int, constants: Any) -> None:
    """Turn the values at the nodes into the polynomial's coefficients, its error, and its values on the grid."""
    size = 0.0
    for node in range(2 * WIDTH):
        size = most(size, abs(e[at + node]))
    for matrix in (_TO_CHEBYSHEV, _TO_POWERS):
        tail = 0.0
        for k in range(WIDTH - 3, WIDTH):
            tail += abs(e[at + k]) + abs(e[at + WIDTH + k])
        e[at + _ERROR] = tail + _ROUNDING * size  # the last pass reads the Chebyshev coefficients
        total = rect(0.0, 0.0)
        for k in range(WIDTH):
            total = total + load_real(constants, matrix + k * WIDTH) * rect(e[at + k], e[at + WIDTH + k])
        store(e, at, total)
    for block in range(0, GRID, WIDTH):
        value = _polynomial(load_real(constants, _GRID_AT + block), e, at)
        store(e, at + _VALUES + block, value.real)
        store(e, at + _VALUES + GRID + block, value.imag)
        store(e, at + _LEVELS + block, norm(value))


@inlined
def _is_rough(e: Any, at: int, gap: int) -> bool:
    real, imag = at + _VALUES + gap, at + _VALUES + GRID + gap
    across, up = e[real + 1] - e[real], e[imag + 1] - e[imag]
    return not across * across + up * up <= _ROUGH * _ROUGH * least(e[at + _LEVELS + gap], e[at + _LEVELS + gap + 1])


@inlined
def _mark(e: Any, marks: int, gap: int, mark: float) -> None:
    """Mark a gap and its neighbours. A mark that asks for a smaller panel is never overwritten."""
    for near in range(most(gap - 1, 0), least(gap + 2, GRID - 1)):
        if e[marks + near] != _UNRESOLVED:
            e[marks + near] = mark


@inlined
def _zoom(e: Any, at: int, spare: int, constants: Any, low: float, high: float, sign: int, is_delay: bool) -> Any:
    """The place and the level of the top of sign · level between `low` and `high`."""
    x, top = low, 0.0
    for zoom in range(_MOST_ZOOMS):
        step = (high - low) / (WIDTH - 1)
        store(e, spare, _level(low + (high - low) * load_real(constants, _STEPS_AT), e, at, is_delay) * sign)
        best = 0
        for lane in range(1, WIDTH):
            if e[spare + lane] > e[spare + best]:
                best = lane
        before, after, top = most(best - 1, 0), least(best + 1, WIDTH - 1), e[spare + best]
        x = high if best == WIDTH - 1 else low + best * step
        drop = top - least(e[spare + before], e[spare + after])
        if not drop > (_FLAT_DELAY if is_delay else _FLAT) * abs(top) or (zoom > 0 and after - before == 1):
            break
        low, high = low + before * step, high if after == WIDTH - 1 else low + after * step
    return x, top * sign


@inlined
def _hertz(x: float, low: float, high: float) -> float:
    return high if x >= 1 else least(low + (high - low) * (0.5 * x + 0.5), high)


@inlined
def _cancel_zero(e: Any, at: int, spare: int, order: int) -> None:
    """Divide the values at the nodes by a zero of this order at 0 Hz."""
    for _ in range(order):
        store(e, at, load_complex(e, at) * load_real(e, spare))


@inlined
def _read_denominator(e: Any, spare: int, denominator: Any, low: float, high: float, order: int) -> None:
    """Store D at the nodes, less its zero at 0 Hz and scaled to 1. `spare` gets `high` over each node's frequency."""
    for node in range(WIDTH):
        e[spare + node] = high / (low + (high - low) * NODES[node])
        e[node], e[WIDTH + node] = denominator[node].real, denominator[node].imag
    _cancel_zero(e, 0, spare, order)
    size = 0.0
    for node in range(WIDTH):
        size = most(size, abs(e[node]) + abs(e[WIDTH + node]))
    store(e, 0, load_complex(e, 0) * (1 / size))


@inlined
def _read_numerator(
    e: Any,
    at: int,
    spare: int,
    s: Any,
    entries: int,
    trace: Any,
    worst: Any,
    high: float,
    poison: float,
    is_finest: bool,
) -> None:
    """Store N at the nodes. What a finest panel holds, or one with no response, is known at those alone."""
    is_delay, sign = trace[IS_DELAY] == 1, trace[SIGN]
    for node in range(WIDTH):
        real, imag = s[node * entries + trace[ENTRY]].real, s[node * entries + trace[ENTRY]].imag
        e[at + node], e[at + WIDTH + node], power = real, imag, real * real + imag * imag
        worst[2] = most(worst[2], power)
        if poison != 0 or (is_finest and not is_delay and sign * power > worst[1]):
            worst[0], worst[1] = high / e[spare + node], sign * power + poison
    store(e, at, load_complex(e, at) * load_complex(e, 0))
    _cancel_zero(e, at, spare, trace[ORDER] * is_delay)


@inlined
def _mark_unresolved(
    e: Any, at: int, marks: int, trace: Any, tolerance: float, floor: float, rounding: float, highest: float
) -> None:
    """Mark the gaps of the grid that a polynomial does not resolve. D is at 0, and needs no `trace`."""
    is_delay = at > 0 and trace[IS_DELAY] == 1
    is_local = at == 0 or is_delay or trace[SIGN] < 0  # otherwise only its highest level matters
    allowed, error = tolerance * tolerance + rounding * rounding, e[at + _ERROR] * e[at + _ERROR]
    own, share = (allowed, floor * floor) if is_local else (0.0, floor * floor + allowed * highest)
    for gap in range(GRID - 1):
        above = least(e[at + _LEVELS + gap], e[at + _LEVELS + gap + 1])
        below = least(e[_LEVELS + gap], e[_LEVELS + gap + 1])
        if not error <= own * above + share * below or ((at == 0 or is_delay) and _is_rough(e, at, gap)):
            is_null = is_delay and most(e[at + _LEVELS + gap], e[at + _LEVELS + gap + 1]) < _NULL * _NULL * below
            is_lost = (is_null and trace[ORDER] == 0) or rounding > _HOPELESS
            _mark(e, marks, gap, _ON_A_NULL if is_lost else _UNRESOLVED)


@inlined
def _divide(e: Any, marks: int, constants: Any, panel: Any, smaller: Any, new_panels: int) -> int:
    """Each run of unresolved gaps becomes a panel, or several if it is most of this one."""
    low, high = panel[2], panel[3]
    start = 0
    for gap in range(GRID):
        if e[marks + gap] != _UNRESOLVED:
            if gap > start:
                first, last = constants[_GRID_AT + start], constants[_GRID_AT + gap]
                pieces = 1 if last - first < 1 else 4 if e[_ERROR] > 1e-2 else 2
                for piece in range(pieces):
                    smaller[4 * new_panels], smaller[4 * new_panels + 1] = panel[0], panel[1]
                    for end in range(2):
                        share = (piece + end) / pieces
                        x = (
                            last
                            if share == 1
                            else first + (last - first) * (share * share * share if low == 0 else share)
                        )
                        smaller[4 * new_panels + 2 + end] = _hertz(x, low, high)
                    new_panels += 1
            start = gap + 1
    return new_panels


@inlined
def _find_peaks(
    e: Any,
    marks: int,
    constants: Any,
    panel: Any,
    t: int,
    trace: Any,
    worst: Any,
    peaks: Any,
    room: int,
    new_peaks: int,
) -> int:
    """A trace's local worst points in the gaps that are resolved. `peaks` has `room` for so many."""
    low, high, spare = panel[2], panel[3], marks + GRID
    at, is_delay, sign = (trace[TWIN] + 1) * _FUNCTION, trace[IS_DELAY] == 1, trace[SIGN]
    y, unit = spare + WIDTH, 1 / (math.pi * (high - low)) if is_delay else 1.0
    for block in range(0, GRID, WIDTH):
        level = load_real(e, at + _LEVELS + block) * reciprocal(load_real(e, _LEVELS + block))
        if is_delay:
            level = _level(load_real(constants, _GRID_AT + block), e, at, True)
        store(e, y + block, level * sign)
    for point in range(GRID):
        before, after = most(point - 1, 0), least(point + 1, GRID - 1)
        if e[marks + before] == _UNRESOLVED or (is_delay and e[marks + before] == _ON_A_NULL):
            before = point
        if e[marks + point] == _UNRESOLVED or (is_delay and e[marks + point] == _ON_A_NULL):
            after = point
        top = e[y + point]
        if before == after or (before < point and e[y + before] >= top) or e[y + after] > top:
            continue
        drop = top - least(e[y + before], e[y + after])
        if not room and after - before == 2 and (top + drop) * unit < worst[1]:
            continue
        first, last = constants[_GRID_AT + before], constants[_GRID_AT + after]
        x, found = _zoom(e, at, spare, constants, first, last, sign, is_delay)
        found -= sign * _PHASE_ROUNDING * is_delay
        if sign * found * unit > worst[1]:
            worst[0], worst[1] = _hertz(x, low, high), sign * found * unit
        if new_peaks < room:
            peaks[4 * new_peaks], peaks[4 * new_peaks + 1] = panel[0], t
            peaks[4 * new_peaks + 2], peaks[4 * new_peaks + 3] = _hertz(x, low, high), found * unit
            new_peaks += 1
    return new_peaks


@kernel
def panel_kernel(
    s: Complexes,
    denominator: Complexes,
    panels: Reals,
    traces: Integers,
    floors: Reals,
    noise: Reals,
    orders: Integers,
    finest: Reals,
    table: Reals,
    worst: Reals,
    peaks: Reals,
    smaller: Reals,
) -> tuple[int, int]:
    """Search `panels` (R, 4: design, band, from, to), given S (R, WIDTH, entries) and D (R, WIDTH) at their nodes.

    `traces` is (T, 6), and `floors` (T,) holds the error in S that is too small to matter to each. `noise` (R, T) is
    the relative rounding error of each trace, where it is known to be large. For each band,
    `orders` has the order of D's zero at 0 Hz, and `finest` the width below which no panel is divided.
    `worst` (N, T, 3) is updated: the frequency, sign · level there, and the highest |S|² that was solved.
    Fills `smaller` with panels, and `peaks` (design, trace, frequency, level) if it is not empty. Returns their counts.
    """
    align_stack()
    memory = np.zeros((len(traces) + 2) * _FUNCTION)
    e, constants = address(memory), address(table)
    marks = (len(traces) + 1) * _FUNCTION
    spare, new_panels, new_peaks = marks + GRID, 0, 0
    count, entries, first_trace, first_worst = len(traces), s.shape[2], address(traces), address(worst)
    for row in range(len(panels)):
        panel = panels[row, 0], panels[row, 1], panels[row, 2], panels[row, 3]
        here = pointer_to(address(s), row * WIDTH * entries)
        design, band, low, high = int(panel[0]), int(panel[1]), panel[2], panel[3]
        is_finest, tolerance, poison = high - low <= finest[band], _TOLERANCE, 0.0
        for node in range(WIDTH):
            poison += 0 * here[node * entries].real
        _read_denominator(e, spare, pointer_to(address(denominator), row * WIDTH), low, high, orders[band])
        for t in range(count):
            trace, found = pointer_to(first_trace, 6 * t), pointer_to(first_worst, 3 * (design * count + t))
            if trace[BAND] == band:
                tolerance = _DELAY_TOLERANCE if trace[IS_DELAY] == 1 else tolerance
                _read_numerator(e, (t + 1) * _FUNCTION, spare, here, entries, trace, found, high, poison, is_finest)
        if poison != 0 or is_finest:
            continue

        tolerance += 1e-14 * high / (high - low)  # a narrow panel's nodes are rounded, so it is allowed more
        for gap in range(GRID):
            e[marks + gap] = _SMOOTH
        for t in range(-1, count):  # first D, and then each N
            at, floor, rounding, highest, trace = 0, 0.0, 0.0, 0.0, pointer_to(first_trace, 6 * t)
            if t >= 0:
                if trace[BAND] != band:
                    continue
                at, floor, rounding = (trace[TWIN] + 1) * _FUNCTION, floors[t], noise[row, t]
                highest = worst[design, t, 2]
            if at == (t + 1) * _FUNCTION:
                _interpolate(e, at, constants)
            _mark_unresolved(e, at, marks, trace, tolerance, floor, rounding, highest)
        new_panels = _divide(e, marks, constants, panel, address(smaller), new_panels)
        for t in range(count):
            trace, found = pointer_to(first_trace, 6 * t), pointer_to(first_worst, 3 * (design * count + t))
            if trace[BAND] == band:
                new_peaks = _find_peaks(
                    e, marks, constants, panel, t, trace, found, address(peaks), len(peaks), new_peaks
                )
    return new_panels + 0 * memory.size, new_peaks  # the memory must live until here
