"""What the user types while `tuner bench` runs."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from tuner.base.errors import InputError, quoted
from tuner.base.units import parse_quantity, plain_text

if TYPE_CHECKING:
    from tuner.bench_loop import Bench, BenchSweep
    from tuner.cli.bench_screen import Screen

_LONGEST_LINE = 1000
_MOVE = re.compile(r"(?P<name>.+?)(?:\s+|(?=[-+]))(?P<size>[-+]?\s*[\d.,].*)")
_TURNS = re.compile(r"(?P<count>[-+]?\s*[\d.,]+)(?:/(?P<parts>[1-9]\d{0,2}))?\s*(?:turns?)?", re.IGNORECASE)
_MOST_UNAIDED = 20  # sweeps of a simulated hand that nobody watches


def move_in(line: str, bench: "Bench") -> tuple[str, float | None, float | None]:
    """A trim's name, and its change in SI units or else its clockwise turns."""
    if not (found := _MOVE.fullmatch(plain_text(line))):
        raise InputError(f"{quoted(line)} is not a command; type ? for the list")
    trim = bench.trim(found["name"].strip().rstrip(":"))
    if turns := _TURNS.fullmatch(found["size"]):
        return trim.name, None, parse_quantity(turns["count"]).value / int(turns["parts"] or 1)
    return trim.name, parse_quantity(found["size"], trim.parameter.dimension).value, None


class Keyboard:
    """Where the loop waits for the user, it asks after each sweep. Elsewhere a thread of its own reads."""

    def __init__(self, bench: "Bench", screen: "Screen") -> None:
        self._bench, self._screen, self._lines = bench, screen, _lines()
        self._is_there, self._has_typed = _is_at_a_terminal(), False
        screen.is_redrawn = not (bench.waits or bench.simulated or bench.source.paced_by_user)
        if not (bench.waits or bench.hands_free) and (self._is_there or not (sys.stdin and sys.stdin.isatty())):
            threading.Thread(target=self._read, kwargs={"until_a_sweep": False}, daemon=True).start()

    @property
    def hint(self) -> str:
        bench = self._bench
        if not self._is_there or bench.hands_free:
            return ""
        if bench.simulated:
            return f'Enter makes the next move, "{bench.trims[0]} 0.5" makes half a turn. ? for help, q to quit.'
        return f'{"Enter sweeps. " * bench.waits}"new" begins the next unit. ? for help, q to quit.'

    def _help(self) -> str:
        name, is_simulated = self._bench.trims[0], self._bench.simulated
        did = "turn it" if is_simulated else "say that you have turned it"
        commands = [
            *[("Enter", "a simulated hand makes the next move"), ("all", "it makes every move")] * is_simulated,
            *[("Enter", "take the next sweep")] * (self._bench.waits and not is_simulated),
            (f"{name} -1/4", f"{did} a quarter turn anticlockwise. The trims: {', '.join(self._bench.trims)}"),
            *[(f"{name} +{self._bench.trim(name).example}", "change it by exactly so much")] * is_simulated,
            ("new [NAME]", "begin another unit"),
            ("q", "quit"),
        ]
        return "\n".join(f"  {command:<16}  {meaning}" for command, meaning in commands)

    def obey(self, line: str) -> bool:
        """Carry out one line, and say whether that leads to a sweep or to the end."""
        bench, (word, _, rest) = self._bench, line.strip().partition(" ")
        is_word = not rest or word.lower() == "new"
        match word.lower() if is_word else None:
            case "q" | "quit" | "exit":
                bench.stop()
            case "?" | "help" | "h":
                self._screen.say(self._help())
                return False
            case "new":
                self._screen.say(f"The next sweep is of {bench.new_unit(rest.strip() or None)}.")
                return bench.simulated
            case "" if not bench.simulated:
                bench.trigger()
            case "" | "all" | "a":
                bench.follow(everything=bool(word))
            case _:
                name, change, turns = move_in(line.strip(), bench)
                bench.turn(name, change, turns=turns)
                return bench.simulated
        return True

    def _read(self, *, until_a_sweep: bool) -> bool:
        """False at the end of the input."""
        for line in self._lines:
            self._has_typed = True
            self._screen.typed()
            try:
                if self.obey(line) and until_a_sweep:
                    return True
            except InputError as error:
                self._screen.say(str(error))
        return False

    def after(self, sweep: "BenchSweep") -> None:
        """With no input at all, a simulated hand tunes the unit."""
        bench = self._bench
        if not bench.waits or bench.is_done:
            return
        if self._read(until_a_sweep=True):
            return
        if bench.simulated and sweep.steps and sweep.number < _MOST_UNAIDED and not (self._has_typed or self._is_there):
            bench.follow(everything=True)
        else:
            bench.stop()


def _is_at_a_terminal() -> bool:
    """A job in the background is stopped if it reads its terminal."""
    with suppress(OSError, ValueError, AttributeError):
        return sys.stdin.isatty() and (sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp())
    return False


def _lines() -> Iterator[str]:
    """Python aborts at its exit if a thread still waits in `sys.stdin`, so this reads below that."""
    try:
        descriptor, encoding = sys.stdin.fileno(), sys.stdin.encoding
    except (OSError, ValueError, AttributeError):
        yield from sys.stdin or ()
        return
    waiting = b""
    with suppress(OSError):
        while data := os.read(descriptor, 4096):
            *lines, waiting = (waiting + data).split(b"\n")
            yield from (line[:_LONGEST_LINE].decode(encoding, "replace") for line in lines)
            waiting = waiting[:_LONGEST_LINE]
    if waiting:
        yield waiting.decode(encoding, "replace")
