"""Specifications of coupling matrices, and the textbook's formula by which to judge what comes of them."""

import numpy as np

import tuner

CENTER, WIDTH = 2e9, 40e6
KINDS = ("folded", "canonical", "trisections", "quadruplets", "mirrored", "mixed")


def response(m, omega):
    """S11 and S21, from A = M + Ω·U − j·R."""
    ports = np.diag(np.r_[1, np.zeros(len(m) - 2), 1])
    inverse = np.linalg.inv(m + np.asarray(omega)[:, None, None] * (np.eye(len(m)) - ports) - 1j * ports)
    return 1 + 2j * inverse[:, 0, 0], -2j * inverse[:, -1, 0]


def decibels(s):
    return 20 * np.log10(np.abs(s) + 1e-30)


def hertz(omega):
    half = np.asarray(omega) * WIDTH / CENTER / 2
    return CENTER * (half + np.hypot(half, 1))


def matrix_tables(order, zeros=(), return_loss=20, **given):
    """`zeros` are values of Ω, with one of each complex pair."""
    entries = [{"omega": float(np.real(zero)), "sigma": float(np.imag(zero))} for zero in zeros]
    table = {"center": CENTER, "bandwidth": WIDTH, "order": order, "return_loss": return_loss, "zeros": entries}
    return {"filter": {"technology": "matrix"} | table | given}


def designed(*arguments, **given):
    return tuner.synthesize(matrix_tables(*arguments, **given))


def from_mask(mask, **given):
    return tuner.synthesize({"filter": {"technology": "matrix"} | given, "mask": mask})


def _zeros(random, count):
    zeros = []
    while count:
        is_pair = count > 1 and random.random() < 0.3
        notch = random.choice([-1, 1]) * (1 + 10 ** random.uniform(-1.5, 0.5))
        zeros.append(complex(random.uniform(-0.8, 0.8), random.uniform(0.5, 1.5)) if is_pair else notch)
        count -= 1 + is_pair
    return zeros


def random_choice(kind, order, random):
    """Zeros, and a topology that can make them. One with sections needs an order of 4 or more."""
    if kind in ("folded", "canonical"):
        return _zeros(random, order if kind == "canonical" else random.integers(max(order - 1, 1))), "folded"
    zeros, crosses, first = [], [], 1
    while len(crosses) < 4:
        span = {"trisections": 2, "mixed": random.integers(2, 4)}.get(kind, 3)
        if first + span > order:
            break
        crosses.append(f"{first}-{first + span}")
        if kind == "mirrored":
            notch = abs(_zeros(random, 1)[0])
            zeros += [notch, -notch] if random.random() < 0.7 else [1j * random.uniform(0.7, 1.4)]
        else:
            zeros += _zeros(random, span - 1)
            crosses[-1] += f",{first}-{first + 2}" * int(span == 3)
        first += span + random.integers(2)
    return zeros, ",".join(crosses)
