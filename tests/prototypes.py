"""Low-pass prototypes from closed forms, sharing no code with the package. The passband ends at 1 rad/s."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial


def _takahasi(order, x, y):
    """g values whose poles lie on the ellipse of half-width x, and whose reflection zeros lie on that of y."""
    a = [2 * math.sin((2 * k + 1) * math.pi / (2 * order)) for k in range(order)]
    g = [1.0, a[0] / (x - y)]
    for k in range(1, order):
        angle = k * math.pi / order
        g.append(a[k - 1] * a[k] / ((x**2 + y**2 + math.sin(angle) ** 2 - 2 * x * y * math.cos(angle)) * g[-1]))
    return [*g, a[0] / ((x + y) * g[-1]) if x + y else math.inf]


def _inverse_ripple_factor(ripple_db):
    return (10 ** (ripple_db / 10) - 1) ** -0.5


def chebyshev(order, ripple_db):
    """Chebyshev's g values, with those of the source and the load."""
    return _takahasi(order, math.sinh(math.asinh(_inverse_ripple_factor(ripple_db)) / order), 0)


def singly_terminated(order, ripple_db):
    """Chebyshev's g values from the ideal source to the load, without those two. The 3 dB point is at 1 rad/s."""
    factor = _inverse_ripple_factor(ripple_db)
    x = math.sinh(math.asinh(factor) / order)
    return [g * math.cosh(math.acosh(factor) / order) for g in _takahasi(order, x, -x)[-2:0:-1]]


def fano(order, q):
    """The g values of the best equal-ripple match to a load, which is g0 and g1 = q."""
    y = np.linspace(0, 3, 601)
    x = y + 2 * math.sin(math.pi / (2 * order)) / q
    best = np.argmin(np.cosh(order * np.arcsinh(y)) / np.cosh(order * np.arcsinh(x)))
    return _takahasi(order, float(x[best]), float(y[best]))


def elliptic_zeros(order, stop_edge):
    """The positive transmission zeros of an elliptic filter of odd order, from the highest."""
    from scipy.special import ellipj, ellipk

    m = stop_edge**-2
    return stop_edge / ellipj(2 * np.arange(1, order // 2 + 1) * ellipk(m) / order, m)[0]


def _equal_ripple(order, zeros, return_loss_db):
    """F and P in ω, where |S11 / S21| = |F / P|: the generalised Chebyshev function, by Cameron's recursion."""
    w, u, v, p = Chebyshev([0, 1]), Chebyshev([1]), Chebyshev([0]), Chebyshev([1])
    for inverse in [*(1 / zero for zero in zeros), *[0] * (order - len(zeros))]:
        root = math.sqrt(1 - inverse**2)
        u, v = (w - inverse) * u + root * (w**2 - 1) * v, (w - inverse) * v + root * u
        p *= 1 - inverse * w
    return u, p * math.sqrt(10 ** (return_loss_db / 10) - 1)


def _arms(poles, reflection_zeros, zeros):
    """Darlington's ladder, by zero shifting. Each arm is a g value, and that of the part which resonates with it."""
    top, bottom = (Polynomial.fromroots(roots).coef.real for roots in (poles, reflection_zeros))
    top, bottom, s, arms = Polynomial(top + bottom), Polynomial((top - bottom)[:-1]), Polynomial([0, 1]), []
    for zero in zeros:
        at, pair = 1j * zero, s**2 + zero**2
        shunt = (top(at) / bottom(at) / at).real
        top = (top - shunt * s * bottom) // pair
        residue = (bottom(at) / top(at) / at).real
        bottom = (bottom - residue * s * top) // pair
        arms += [(shunt, 0.0), (residue / zero**2, 1 / residue)]
    while len(arms) < len(poles):
        arms.append((top.coef[-1] / bottom.coef[-1], 0.0))
        top, bottom = bottom, (top - arms[-1][0] * s * bottom).cutdeg(max(bottom.degree() - 1, 0))
    return arms


def ladder_with_zeros(order, zeros, return_loss_db):
    """The arms of an equal-ripple ladder of odd order. Its series arms are resonant at `zeros`, in turn."""
    f, p = _equal_ripple(order, [*zeros, *(-zero for zero in zeros)], return_loss_db)
    poles = 1j * (f + 1j * p).roots()
    return _arms(-abs(poles.real) + 1j * poles.imag, 1j * f.roots(), zeros)


def bessel(order):
    """The arms of Bessel's ladder, 3 dB down at 1 rad/s."""
    from scipy.signal import besselap

    poles = besselap(order, norm="mag")[1]
    roots = np.sqrt(Polynomial(Polynomial.fromroots(poles**2).coef.real[1:]).roots() + 0j)
    return _arms(poles, [0, *-roots], [])


def _transversal(order, zeros, return_loss_db):
    """Each mode's frequency, and its couplings to the source and to the load."""
    f, p = _equal_ripple(order, zeros, return_loss_db)
    roots, modes = (f + 1j * p).roots(), []
    for sign in (1, -1):
        half = Chebyshev.fromroots(roots[sign * roots.imag > 0])
        real, imaginary = Chebyshev(half.coef.real), Chebyshev(half.coef.imag)
        at = real.roots().real
        coupling = np.sqrt(abs(imaginary(at) / real.deriv()(at)) / 2)
        modes.append([at, coupling, sign * coupling])
    return np.concatenate(modes, axis=1)


def coupling_matrix(order, sections, return_loss_db):
    """The N + 2 matrix. `sections` maps a resonator to the zeros of the folded section that starts there.

    One zero makes a trisection, and two a quadruplet. The resonators are a rational Krylov basis of the modes.
    """
    at, source, load = _transversal(order, [zero for zeros in sections.values() for zero in zeros], return_loss_db)

    def new_direction(vector, known):
        return np.linalg.qr(np.array([*known, vector]).T)[0][:, -1]

    basis = [new_direction(source, [])]
    while len(basis) < order:
        first, inner = basis[-1], []
        for zero in sections.get(len(basis), ()):
            inner.append(new_direction(first / (at - zero), basis + inner))
        folded, span = [first, new_direction(at * first, basis + inner)], np.reshape(inner, (-1, order))
        for _ in inner:
            folded.append(new_direction(span.T @ (span @ (at * folded[-2])), folded))
        basis += folded[2::2] + folded[1::2][::-1]
    q, m = np.array(basis), np.zeros((order + 2, order + 2))
    m[1:-1, 1:-1] = -(q * at) @ q.T
    m[0, 1:-1], m[-1, 1:-1] = m[1:-1, 0], m[1:-1, -1] = q @ source, q @ load
    signs = np.cumprod([1, *np.sign(np.diag(m, 1))])
    return np.where(abs(m) > 1e-6, m * np.outer(signs, signs), 0)
