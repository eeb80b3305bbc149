"""Showing the bench's sweeps as they come: as lines of JSON, as text, or in place on a terminal."""

import json
import sys
import threading
from collections import deque
from typing import TYPE_CHECKING

import click

from tuner.base.results import Block, Note, plain_data, printable
from tuner.cli.output import print_blocks

if TYPE_CHECKING:
    from tuner.bench_loop import BenchSweep

_SAVE_CURSOR, _RESTORE_CURSOR, _HOME = "\x1b7", "\x1b8", "\x1b[H"
_CLEAR_LINE, _CLEAR_BELOW = "\x1b[K", "\x1b[J"
_MESSAGES, _PROMPT_LINES = 3, 2


class Screen:
    """Each sweep below the last. Any thread may use it."""

    def __init__(self) -> None:
        self._lock, self._notes, self._warned = threading.RLock(), set[str](), set[str]()
        self.is_redrawn = False
        """Whether sweeps come so fast that each should replace the last."""

    def _show(self, sweep: "BenchSweep", hint: str) -> None:
        """A note that the last sweep had too is not repeated."""
        with self._lock:
            notes = [Note(note, "warning") for note in sweep.notes if note not in self._notes]
            self._notes = set(sweep.notes)
            print_blocks([*sweep.tables(), *notes, *sweep.headline()])
            click.echo()
            if hint:
                click.echo(hint, err=True)

    def say(self, text: str) -> None:
        with self._lock:
            click.echo("\n".join(map(printable, text.splitlines())), err=True)

    def warn(self, text: str) -> None:
        """A fault is told once between two sweeps, however often the source tries again."""
        if text not in self._warned:
            self._warned.add(text)
            self.say(f"warning: {printable(text)}")

    def show(self, sweep: "BenchSweep", hint: str) -> None:
        self._warned.clear()
        self._show(sweep, hint)

    def typed(self) -> None:
        """The user has ended a line."""


class _JsonScreen(Screen):
    def _show(self, sweep: "BenchSweep", hint: str) -> None:
        click.echo(json.dumps(plain_data(sweep.to_dict())))


class _TerminalScreen(Screen):
    """It draws above the line on which the user types, and leaves the cursor there."""

    def __init__(self) -> None:
        super().__init__()
        self._blocks: list[Block] = []
        self._messages: deque[str] = deque(maxlen=_MESSAGES)
        self._hint, self._height, self._has_drawn = "", 0, False

    def _show(self, sweep: "BenchSweep", hint: str) -> None:
        if not self.is_redrawn:
            return super()._show(sweep, hint)
        with self._lock:
            notes = [Note(note, "warning") for note in sweep.notes]
            self._blocks, self._hint = [*sweep.headline(), *reversed(sweep.tables()), *notes], hint
            self._messages = deque((m for m in self._messages if not m.startswith("warning")), _MESSAGES)
            return self._draw()

    def say(self, text: str) -> None:
        if not self._blocks:
            return super().say(text)
        with self._lock:
            self._messages.append(text)
            return self._draw()

    def typed(self) -> None:
        with self._lock:
            self._messages.clear()
            if self._blocks:
                self._height = 0
                self._draw()

    def _draw(self) -> None:
        from rich.console import Console

        console = Console()
        foot = [Note(line, "warning") for text in self._messages for line in text.splitlines()] + [Note(self._hint)]
        with console.capture() as body:
            print_blocks(self._blocks, console)
        with console.capture() as footer:
            for note in foot:
                print_blocks([note], console)
        height, last = max(console.height - _PROMPT_LINES, 1), footer.get().splitlines()
        lines = body.get().splitlines()[: max(height - len(last), 0)]
        lines = [*lines, *[""] * (height - len(lines) - len(last)), *last][:height]
        picture = _HOME + "".join(f"{_CLEAR_LINE}{line}\n" for line in lines)
        if height == self._height:
            click.echo(_SAVE_CURSOR + picture + _RESTORE_CURSOR, nl=False)
        else:
            click.echo("\n" * (0 if self._has_drawn else console.height) + picture + _CLEAR_BELOW, nl=False)
        self._height, self._has_drawn = height, True


def screen_for(as_json: bool) -> Screen:
    from rich.console import Console

    if as_json:
        return _JsonScreen()
    can_redraw = sys.stdout.isatty() and not (Console().is_dumb_terminal or Console().legacy_windows)
    return _TerminalScreen() if can_redraw else Screen()
