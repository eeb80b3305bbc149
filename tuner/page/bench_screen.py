"""The bench's screen: after each sweep the verdict, the one next thing to turn, the needles and the measured trace."""

import asyncio
import math
import re
from contextlib import suppress
from typing import Any

from tuner.base.errors import InputError
from tuner.base.results import Note, printable
from tuner.bench_loop import Bench, BenchSweep, Needle
from tuner.bench_loop.needle import GREEN
from tuner.page.background import collected_warnings, in_thread
from tuner.page.design_plots import design_curves
from tuner.page.frequencies import chosen_span
from tuner.page.plots import plots
from tuner.page.screen import Request, Screen, Zooms
from tuner.page.text_parts import note_part
from tuner.report.response import Curve, measured_curve
from tuner.touchstone import read_for_ports
from tuner.verdict.check import check

_NUDGE = 1 / 3  # of the way to its target, by which a button turns a simulated trim that is far off
_KEPT_MARGINS = 60


class Turn(Request, frozen=True):
    name: str
    up: bool


class Follow(Request, frozen=True):
    pass


class Unit(Request, frozen=True):
    """No name is the next number."""

    name: str | None = None


class BenchScreen(Screen):
    """`label` names the design, if it has no title. `notes` are the warnings that it gave."""

    name = "bench"
    requests = Turn | Follow | Unit

    def __init__(self, bench: Bench, label: str, notes: list[str]) -> None:
        self._bench, self._label, self._notes = bench, label, notes
        self._loop: asyncio.AbstractEventLoop | None = None
        self._span = chosen_span(bench.design, None, None)
        self._begin(bench.unit)

    def _begin(self, unit: str) -> None:
        self._unit, self._fault = unit, ""
        self._sweep: BenchSweep | None = None
        self._needles: tuple[Needle, ...] = ()
        self._margins: list[float | None] = []
        self._plots: dict[object, list[Any]] = {}

    def notify(self, text: str) -> None:
        """From any thread: a fault of the source. The screen is marked as out of date until the next sweep."""
        self._post(self._take_fault, text)

    def _post(self, *call: Any) -> None:
        if self._loop is not None:
            with suppress(RuntimeError):  # the page has ended
                self._loop.call_soon_threadsafe(*call)

    def _take_fault(self, text: str) -> None:
        self._fault = text
        self.changed()

    def _take(self, sweep: BenchSweep) -> None:
        if sweep.unit == self._unit:  # or it was under way when the next unit was begun
            self._sweep, self._fault, self._plots = sweep, "", {}
            self._needles = (*sweep.needles, *sweep.matrix) or self._needles
            self._margins = [*self._margins, sweep.advice.margin_db][-_KEPT_MARGINS:]
            if len(f := sweep.measurement.f) > 1:
                self._span = float(f[0]), float(f[-1])
            self.changed()

    async def run(self) -> None:
        def sweep_on() -> None:
            for sweep in self._bench:
                self._post(self._take, sweep)

        self._loop = asyncio.get_running_loop()
        try:
            await in_thread(sweep_on)
        except InputError as error:
            self._take_fault(str(error))
            raise
        finally:
            self._bench.stop()

    def obey(self, request: Request) -> None:
        match request:
            case Unit(name):
                self._begin(self._bench.new_unit((name or "").strip() or None))
            case Follow():
                self._bench.follow()
            case Turn(name, up):
                needle = next((own for own in self._needles if own.name == name), None)
                if needle is None or not self._can_turn(needle):
                    raise InputError("only a trim of a simulated unit can be turned from here; turn it by hand")
                self._bench.turn(name, math.copysign(max(needle.step, _NUDGE * abs(needle.change)), up - 0.5))

    def _can_turn(self, needle: Needle) -> bool:
        return self._bench.simulated and needle.name in self._bench.trims

    def parts(self, zooms: Zooms) -> dict[str, object]:
        sweep, bench = self._sweep, self._bench
        if (view := tuple(sorted(zooms.items()))) not in self._plots:
            with collected_warnings():
                self._plots[view] = self._drawn(zooms)
        source = "a simulated unit" if bench.simulated else bench.source.name
        count = f"sweep {sweep.number} at {sweep.time[11:19]}" if sweep else "no sweep yet"
        notes = [*filter(None, [self._fault]), *(sweep.notes if sweep else ()), *self._notes]
        return {
            "title": printable(bench.design.title or self._label),
            "status": {
                "words": printable(f"{self._unit} · {count} · {source}"),
                "isSimulated": bench.simulated,
                "canFollow": bool(sweep and sweep.next_step),
                "isStale": bool(self._fault),
                "hasOldNeedles": bool(self._fault) or not (sweep and (sweep.needles or sweep.matrix)),
            },
            "verdict": _verdict(sweep) | {"margins": self._margins},
            "advice": _advice(sweep, is_folder=bench.source.paced_by_user),
            "needles": [self._needle(needle) for needle in self._needles],
            "notes": [note_part(Note(note, "warning")) for note in dict.fromkeys(notes)],
            "plots": self._plots[view],
        }

    def _needle(self, needle: Needle) -> dict[str, object]:
        order = [step.name for step in self._sweep.steps] if self._sweep else []
        unit = "".join(re.findall(r" [^\d ]+$", needle.target_text))  # said once
        return {
            "name": needle.name,
            "kind": needle.kind,
            "deflection": needle.deflection,
            "green": GREEN,
            **_words(needle),
            "values": f"{needle.value_text.removesuffix(unit)} → {needle.target_text}",
            "rank": order.index(needle.name) + 1 if needle.name in order else None,
            "ways": [way for way in ("down", "up") if self._can_turn(needle) and needle.way in (way, "both")],
        }

    def _drawn(self, zooms: Zooms) -> list[Any]:
        """The worst points are those that the verdict is of: the fitted circuit's, or else the readings'."""
        sweep, design, span, curves, result = self._sweep, self._bench.design, self._span, list[Curve](), None
        aim = sweep and sweep.aim
        with suppress(InputError):  # the sweep lies outside the data of a measured part
            target = design_curves(aim or design, None, span, zooms)[-1]
            curves.append(target._replace(name="target" if aim else "design", colour="saved"))
            if sweep is not None and sweep.fitted is not None:
                result = check(sweep.fitted)
                fitted = design_curves(sweep.fitted, result, span, zooms)[-1]
                curves.append(fitted._replace(name="fitted", colour="second"))
        if sweep is not None:
            with suppress(InputError):  # the advice says what is wrong with it
                name = "measured, one path" if sweep.measurement.one_path else "measured"
                curves.append(measured_curve(name, read_for_ports(sweep.measurement, design.impedances), "now"))
                result = result or check(design, sweep.measurement)
        if not curves:
            return []
        # A measured phase has the cables' delay in it, which would mislead on a filter's Smith chart.
        has_smith_chart = len(design.ports) == 1 and (sweep is None or sweep.measurement.has_phase)
        return plots(design, curves, result, span, zooms, every_delay=False)[: None if has_smith_chart else -1]


def _words(needle: Needle) -> dict[str, str]:
    """The move, and in smaller type what that is in turns."""
    words, _, hint = printable(needle.words).partition(", ")
    return {"words": words, "hint": hint}


def _verdict(sweep: BenchSweep | None) -> dict[str, object]:
    if sweep is None:
        return {"word": "…", "text": "", "tone": "plain"}
    note, margin = sweep.verdict(), sweep.advice.margin_db
    is_judged = margin is not None and sweep.advice.status not in ("poor fit", "bad file")
    word = {"good": "PASS", "bad": "FAIL"}.get(note.tone, "NOT SURE") if is_judged else "NO VERDICT"
    return note_part(note) | {"word": word}


def _advice(sweep: BenchSweep | None, *, is_folder: bool) -> dict[str, str]:
    if sweep is None:
        return {"name": "", "words": "Save a sweep in the folder" if is_folder else "Waiting for a sweep", "then": ""}
    step, advice, then = sweep.next_step, sweep.advice, ""
    if step is None:
        head, _, reason = printable(sweep.instruction).partition(": ")
        return {"name": "", "words": head, "then": reason[:1].upper() + reason[1:]}
    if advice.status == "trim" and advice.predicted_margin_db is not None:
        moves = {1: "this move", 2: "both moves"}.get(len(sweep.steps), f"all {len(sweep.steps)} moves")
        then = f"After {moves}, the margin should be {advice.predicted_margin_db:+.2f} dB."
    elif advice.reason:
        then = printable(f"Note that {advice.reason}.")
    return {"name": printable(step.name), **_words(step), "then": then}
