"""The loop that sweeps, logs and advises, and takes orders from other threads."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import NamedTuple, Self

from tuner.base.errors import InputError, quoted
from tuner.bench_loop.adviser import BenchAdviser
from tuner.bench_loop.record import Record, require_unit_name
from tuner.bench_loop.result import BenchSweep
from tuner.bench_loop.tracker import UnitTracker
from tuner.bench_loop.trims import Trim, trim_named
from tuner.circuit.circuit import Part
from tuner.instruments import Stimulus, Stopped, SweepError, SweepSource
from tuner.instruments.simulated import SimulatedSource
from tuner.touchstone import Measurement

PATIENCE_SECONDS = 15.0


class _Turn(NamedTuple):
    """One of `change` and `turns` may be None. A simulated hand is not exact, and does not say what it did."""

    trim: Trim
    change: float | None
    turns: float | None
    by_simulated_hand: bool = False


@dataclass
class _Orders:
    """What other threads have asked for since the last sweep."""

    unit: str | None = None
    turns: list[_Turn] = field(default_factory=list)
    wants_sweep: bool = False


class Bench:
    """Iterate over it for a `BenchSweep` after each sweep. One thread does that; any thread may call the methods."""

    def __init__(
        self,
        adviser: BenchAdviser,
        source: SweepSource,
        stimulus: Stimulus,
        resources: ExitStack,
        *,
        sweeps: int | None,
        record: Record | None,
        unit: str | None,
        stepped: bool,
        notify: Callable[[str], None],
    ) -> None:
        self.design, self.source, self._stimulus, self._resources = adviser.design, source, stimulus, resources
        self._sweeps, self._record, self._notify = sweeps, record, notify
        self._simulated = source if isinstance(source, SimulatedSource) else None
        self.hands_free = self.simulated and sweeps is not None and not stepped
        """A simulated hand follows the advice. That ends once anyone turns a trim."""
        self.waits = stepped or (self.simulated and sweeps is None)
        """Each sweep but the first waits to be asked for."""
        self._tracker = UnitTracker(adviser, paced=source.paced_by_user or stepped or self.simulated)
        self._changed, self._busy = threading.Condition(), threading.RLock()
        self._is_stopped, self._is_sweeping, self._count = False, False, 0
        self._numbers: dict[str, int] = {}
        self._made: dict[Part, float] = {}
        self.last: BenchSweep | None = None
        self._orders = _Orders()
        self.unit = self.new_unit(unit)

    @property
    def simulated(self) -> bool:
        return self._simulated is not None

    @property
    def trims(self) -> tuple[str, ...]:
        return tuple(trim.name for trim in self._tracker.trims)

    @property
    def is_done(self) -> bool:
        return self._is_stopped or self._count >= (self._sweeps or math.inf)

    def trim(self, name: str) -> Trim:
        return trim_named(self._tracker.trims, name)

    def new_unit(self, name: str | None = None) -> str:
        """The next sweep is of another unit. Returns its name. A name that the log has already goes on there."""
        with self._changed:
            if name is None:
                names = (f"unit-{number}" for number in itertools.count(1))
                record = self._record
                name = next(n for n in names if n not in self._numbers and not (record and record.is_taken(n)))
            require_unit_name(name)
            if self._record is not None and (self._record.folder / name).resolve() == Path(self.source.name).resolve():
                raise InputError("the log of this unit would go into the folder that is watched; rename it", name)
            self._orders = _Orders(name, wants_sweep=self.simulated or not self._count)
            self._changed.notify_all()
        return name

    def turn(self, name: str, change: float | None = None, *, turns: float | None = None) -> None:
        """Turn a simulated unit's trim by `change` in SI units, or by clockwise `turns`.

        For a real unit, this says what you have just turned, so that the bench learns how far a turn goes.
        """
        trim, size = self.trim(name), turns if change is None else change
        if (change is None) == (turns is None) or not isinstance(size, Real) or not abs(float(size)) < 1e100:
            raise InputError(f"{trim.name} cannot be turned by {quoted(size)}; give a change or turns, as one number")
        if self._simulated is not None:
            self._simulated.require_possible(trim.part, change, turns)
        with self._changed:
            self.hands_free = False
            self._order([_Turn(trim, change, turns)])

    def follow(self, everything: bool = False) -> None:
        """Have a simulated hand make the next move that was advised, or all of them, with 20 % of error."""
        if self._simulated is None:
            raise InputError("only a simulated unit can be turned from here; turn the trim by hand")
        with self._changed:
            is_stale = self.last is None or self._orders.unit is not None
            done = {turn.trim.name for turn in self._orders.turns}
            moves = [] if self.last is None or is_stale else [m for m in self.last.requests.items() if m[0] not in done]
            turns = [_Turn(self.trim(name), *request, by_simulated_hand=True) for name, request in moves]
            self._order(turns if everything else turns[:1])

    def trigger(self) -> None:
        """Ask for a sweep, where the loop waits for that."""
        with self._changed:
            self._orders.wants_sweep = True
            self._changed.notify_all()

    def _order(self, turns: list[_Turn]) -> None:
        self._orders.turns += turns
        self._orders.wants_sweep |= self.simulated
        self._changed.notify_all()

    def stop(self) -> None:
        """End the loop for good, once the sweep in hand is logged. It returns at once."""
        with self._changed:
            self._is_stopped = True
            if self._is_sweeping:
                self.source.stop()
            self._changed.notify_all()

    def close(self) -> None:
        """Stop, wait for the sweep in hand, finish the log, and close a source that the bench opened."""
        self.stop()
        with self._busy:
            self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[BenchSweep]:
        while not self.is_done:
            with self._changed:
                if self.hands_free:
                    self.follow(everything=True)
                self._changed.wait_for(lambda: not self.waits or self._orders.wants_sweep or self._is_stopped)
            try:
                sweep = self._patient_sweep()
            except Stopped:
                break
            yield sweep
        self.close()

    def _patient_sweep(self) -> BenchSweep:
        """An analyser that has answered before is waited for; but not for ever by a run of so many sweeps."""
        last_fault, since = "", time.monotonic()
        while True:
            try:
                return self.sweep()
            except SweepError as error:
                is_late = self._sweeps is not None and time.monotonic() - since > PATIENCE_SECONDS
                if not self._count or is_late or (self.source.paced_by_user and self.source.options.timeout):
                    raise
                if str(error) != last_fault:
                    self._notify(f"{error}. The bench waits for it.")
                last_fault = str(error)

    def sweep(self) -> BenchSweep:
        """Take one sweep now, or wait for a folder's next file, and advise on it."""
        with self._busy:
            # A file belongs to the unit of the moment at which it is saved; an analyser's sweep, at which it starts.
            if not self.source.paced_by_user:
                self._obey()
            measurement = self._measure()
            if self.source.paced_by_user:
                self._obey()
            return self._advise(measurement)

    def _measure(self) -> Measurement:
        with self._changed:
            if self._is_stopped:
                raise Stopped(self.source.name)
            self._is_sweeping = True
        try:
            return self.source.sweep(self._stimulus)
        finally:
            self._is_sweeping = False

    def _obey(self) -> None:
        with self._changed:
            orders, self._orders = self._orders, _Orders()
            if orders.unit is not None:
                if self._simulated is not None and self._count:
                    self._simulated.next_unit()
                self.unit, self.last = orders.unit, None
                self._numbers.setdefault(self.unit, self._record.last_number(self.unit) if self._record else 0)
                self._tracker.begin_unit()
        for trim, change, turns, by_simulated_hand in orders.turns:
            if self._simulated is not None:
                self._simulated.turn(trim.part, change, turns, roughly=by_simulated_hand)
            if not by_simulated_hand:
                self._tracker.hand.tell(trim.name, turns)
            size = (turns or 0.0) * self._tracker.hand.rates.get(trim.name, 0.0) if change is None else change
            self._made[trim.part] = self._made.get(trim.part, 0.0) + size

    def _advise(self, measurement: Measurement) -> BenchSweep:
        started, now = time.perf_counter(), datetime.now().astimezone().isoformat(timespec="seconds")
        number = self._numbers[self.unit] = self._numbers[self.unit] + 1
        self._count += 1
        # It is saved first, lest the fit fail.
        saved = None if self._record is None else self._record.add_sweep(self.unit, number, measurement)
        made, self._made = self._made, {}
        sweep = self._tracker.advise(measurement, made if self.simulated else None)
        sweep = replace(
            sweep, unit=self.unit, number=number, time=now, saved=saved, seconds=time.perf_counter() - started
        )
        if self._record is not None:
            self._record.add_verdict(self.unit, sweep.to_dict())
        self.last = sweep
        return sweep
