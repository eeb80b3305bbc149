"""A simulated NanoVNA on a pseudo-terminal. Each firmware behaves as the shell in its published source does.

| firmware | source | |
|---|---|---|
| "D" | DiSlord/NanoVNA-D | `scan` prints its points, and keeps their number |
| "0.2" | ttrftech/NanoVNA | `scan` prints nothing, and `data` prints 101 rows |
| "F" | flyoob/NanoVNA-F | another prompt, no `scan`, silent about unknown commands, frequencies in steps of 100 Hz |
| "V2" | the NanoVNA V2's manual | binary |
"""

import os
import pty
import select
import threading
import tty

import numpy as np

from tests.instruments.unit import Faults, pieces, s_of_unit

CALIBRATED = "load isoln Es Er Et cal'ed "


class SimulatedNanoVNA:
    def __init__(self, link, firmware="D", *, most=401, cal=CALIBRATED, echo=True, slow=False, board="NanoVNA-H 4"):
        self.link, self.firmware, self.most, self.cal = link, firmware, most, cal
        self.echo, self.slow, self.board = echo, slow, board
        self.source, self.prompt = f"nanovna:{link}", "nanovnaPro> " if firmware == "F" else "ch> "
        self.own = [100_000_000, 200_000_000, min(most, 401) if firmware == "D" else 101]
        self.paused, self.turn, self.commands, self.faults = False, 0.0, [], Faults()
        self.by_centre, self.refusal = False, "usage: scan {start(Hz)} {stop(Hz)} [points]"
        self.comes_back, self.released = True, threading.Event()
        self._noise, self._ended = np.random.default_rng(0), False
        self._tune(*self.own)
        self._measure(slice(None))
        self._plug_in()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._ended = True
        self.released.set()
        self._thread.join()

    def _plug_in(self):
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.link.symlink_to(os.ttyname(self._slave))

    def _unplug(self):
        self.link.unlink()
        os.close(self._master)
        os.close(self._slave)

    def write(self, text):
        for piece in pieces(text.encode("latin-1"), self.slow):
            while piece and not self._ended:
                if select.select([], [self._master], [], 0.01)[1]:
                    piece = piece[os.write(self._master, piece) :]

    def _run(self):
        typed = ""
        while not self._ended:
            if select.select([self._master], [], [], 0.01)[0]:
                typed += os.read(self._master, 1000).decode()
            while "\r" in typed:
                command, _, typed = typed.partition("\r")
                if self._serve(command) == "unplugged":
                    self._unplug()
                    if not self.comes_back:
                        return
                    self._plug_in()
                    typed = ""
        self._unplug()

    def _serve(self, command):
        self.commands.append(command)
        if self.firmware == "V2":
            return self.write("2")
        fault = self.faults.of(command)
        self.write(f"{command}\r\n" * self.echo)
        if fault == "slow":
            self.released.wait()
        reply = "".join(f"{line}\r\n" for line in self._answer(*command.split())) if command else ""
        if fault == "unplugged":
            self.write(reply[: len(reply) // 2])
            return fault
        if fault != "silent":
            self.write((fault(reply) if callable(fault) else reply) + self.prompt)
        return None

    def _answer(self, name, *words):
        match name, self.firmware:
            case "info", "D" | "0.2":
                return [f"Board: {self.board}", "2019-2024 Copyright", "Platform: STM32F303xC Analog & DSP"]
            case "bandwidth", "D":
                return ["bandwidth 3 (1000Hz)"]
            case "cal", _ if not words and self.cal is not None:
                return [self.cal]
            case "sweep", _:
                return self._sweep(*map(int, words))
            case "scan", "D" | "0.2":
                return self._scan(*map(int, words))
            case "resume", _:
                self.paused = False
                self._tune(*self.own)
                return []
            case "frequencies", _:
                return [f"{f:.0f}" for f in self._f]
            case "data", _:
                return self._data(int(words[0]))
        return [] if self.firmware == "F" else [f"{name}?"]

    def _sweep(self, *numbers):
        if not numbers:
            ends = self.own[1::-1] if self.by_centre else self.own[:2]
            return [" ".join(map(str, [*ends, self.own[2]]))]
        ends = [min(max(end, 50_000), 1_500_000_000) for end in numbers[:2]]
        self.own = [*ends, numbers[2] if self.firmware == "D" and len(numbers) > 2 else self.own[2]]
        self._tune(*self.own)
        return []

    def _scan(self, start, stop, points, mask=None):
        if mask is not None and self.firmware == "0.2":
            return [self.refusal]
        if not 0 < start <= stop:
            return ["frequency range is invalid"]
        if points > self.most:
            return [f"sweep points exceeds range {self.most}" if self.firmware == "D" else "sweep points exceeds range"]
        self.paused = True
        if self.firmware == "D":
            self.own[2] = points
        self._tune(start, stop, points)
        self._measure(slice(points))
        rows = zip(self._f, self._s[:points], strict=True) if mask == 7 else ()
        return [f"{f:.0f} {a.real:.9f} {a.imag:.9f} {b.real:.9f} {b.imag:.9f} " for f, (a, b) in rows]

    def _tune(self, start, stop, points):
        steps = np.arange(points)
        if self.firmware == "F":
            self._f = start + (stop - start) // 100 * steps // (points - 1) * 100
        else:
            self._f = start + ((stop - start) * steps + (points - 1) // 2) // (points - 1)
        self._next = 0  # the readings stay as they were until each is measured again

    def _measure(self, points):
        s = s_of_unit(self._f[points], turn=self.turn)[:, :, 0]
        self._s = getattr(self, "_s", np.zeros((max(self.most, 101), 2), dtype=complex))
        self._s[np.arange(len(self._f))[points]] = s + 1e-7 * self._noise.standard_normal(s.shape)

    def _data(self, channel):
        lines = [f"{s.real:.9f} {s.imag:.9f}" for s in self._s[: self.own[2], channel]]
        if not self.paused:  # it runs on, a part of a sweep at a time
            self._measure(slice(self._next, self._next + 40))
            self._next = self._next + 40 if self._next + 40 < len(self._f) else 0
        return lines
