"""What is connected to the simulated analysers, and what they have in common."""

import random
import time

import numpy as np


def s_of_unit(f, ports=2, turn=0.0):
    """A series resonator at 145 MHz. Each entry has a weight of its own, so that no two can be swapped unseen."""
    f = np.asarray(f, dtype=float) * (1 + turn)
    z = 0.05 + 12j * (f / 145e6 - 145e6 / f)
    s = np.where(np.eye(ports, dtype=bool), (z / (z + 2))[:, None, None], (2 / (z + 2))[:, None, None])
    return s * (1 - 0.01 * np.arange(16).reshape(4, 4)[:ports, :ports])


def pieces(data, is_slow):
    """If `is_slow`, cut anywhere, and always inside the last few bytes, where the prompt or the newline is."""
    if not is_slow or len(data) < 4:
        yield data
        return
    cuts = sorted({*random.Random(len(data)).sample(range(1, len(data)), 2), len(data) - 2})
    for first, last in zip([0, *cuts], [*cuts, len(data)], strict=True):
        yield data[first:last]
        time.sleep(0.001)


class Faults:
    """Each is the start of a command, how many such commands to let pass, and what befalls the next one's reply."""

    def __init__(self):
        self.waiting = []

    def add(self, command, fault, *, after=0, times=1):
        self.waiting += [[command, after + number, fault] for number in range(times)]

    def of(self, command):
        found = None
        for entry in self.waiting:
            if command.startswith(entry[0]):
                found = entry[2] if entry[1] == 0 else found
                entry[1] -= 1
        return found


def soon(condition):
    """Whether another thread makes it true."""
    deadline = time.monotonic() + 10
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    return condition()
