"""The screen with sliders: a design's values, its response and its yield, with tune, undo and save."""

import asyncio
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec

from tuner.base.errors import InputError, within
from tuner.base.results import Block, Note, printable
from tuner.base.units import HERTZ, in_unit, natural_unit, parse_quantity
from tuner.circuit.design_reader import require_physical_values
from tuner.design import Design
from tuner.page.background import collected_warnings, fault_text, in_thread
from tuner.page.design_file import DesignFile
from tuner.page.design_plots import DesignPlots
from tuner.page.frequencies import chosen_span, drawn_frequencies
from tuner.page.history import History
from tuner.page.live_yield import LiveYield, why_no_yield
from tuner.page.plots import plot_spans
from tuner.page.screen import Request, Screen, Zooms
from tuner.page.slider_parts import ValueParts, scale_part
from tuner.page.sliders import sliders_of, typed_value
from tuner.page.text_parts import block_parts, note_part, verdict_part
from tuner.page.tuning import Tuning, why_no_tuning
from tuner.solver.element_models import require_valid_models
from tuner.verdict.check import CheckResult, check

_WATCH_SECONDS = 1.0


class Slide(Request, frozen=True):
    """The moves of one `gesture` are undone together."""

    name: str
    position: Annotated[int, msgspec.Meta(ge=0, le=10**6)]
    gesture: str | None = None


class Enter(Request, frozen=True):
    """No text is the saved value."""

    name: str
    text: str | None


class Hold(Request, frozen=True):
    name: str
    on: bool


class Fine(Request, frozen=True):
    on: bool


class Sweep(Request, frozen=True):
    """An empty end is the usual one."""

    start: str
    stop: str


class Tune(Request, frozen=True):
    goal: str = "margin"


class Press(Request, frozen=True):
    button: str


class Judged(NamedTuple):
    design: Design
    check: CheckResult | None
    notes: list[str]


def judged(design: Design) -> Judged:
    """Refuses values that no part can have."""
    with collected_warnings() as notes:
        if design.mask:
            return Judged(design, check(design), notes)
        with design.locating_errors():
            require_physical_values(design)
        require_valid_models(design)
    return Judged(design, None, notes)


class DesignScreen(Screen):
    """`start` and `stop` are the ends of the plots in Hz, if they are not to be the usual ones."""

    name = "design"
    requests = Slide | Enter | Hold | Fine | Sweep | Tune | Press

    def __init__(self, file: DesignFile, start: float | None = None, stop: float | None = None) -> None:
        self.file, self._ends = file, (start, stop)
        self._is_fine = self._has_changed_on_disk = False
        self._tuning: Tuning | None = None
        self._yield = LiveYield(file.opened)
        self._begin()

    def _begin(self) -> None:
        first, self._span = judged(self.file.opened), chosen_span(self.file.opened, *self._ends)
        self._history, self._held = History(first), set[str]()
        self._outcome: list[Block] = []
        self._plots, self._saved_plots = DesignPlots(), DesignPlots()
        self._values = ValueParts()
        self._fit_sliders()

    @property
    def design(self) -> Design:
        return self._history.present.design

    @property
    def is_saved(self) -> bool:
        return self.design == self.file.saved

    def _fit_sliders(self) -> None:
        f = drawn_frequencies(self.design, plot_spans(self.design.mask, len(self.design.ports), self._span))
        self._sliders = sliders_of(self.design, f, fine=self._is_fine)

    async def run(self) -> None:
        counting = asyncio.create_task(self._yield.run(self.changed))
        try:
            while True:
                await asyncio.sleep(_WATCH_SECONDS)
                if self.file.has_changed() != self._has_changed_on_disk:
                    self._has_changed_on_disk = not self._has_changed_on_disk
                    self.changed()
        finally:
            counting.cancel()
            if self._tuning is not None:
                self._tuning.is_stopped = True

    def obey(self, request: Request) -> dict[str, object] | None:
        match request:
            case Sweep(start, stop):
                self._sweep(start, stop)
            case Fine(on):
                self._is_fine = on
                self._fit_sliders()
            case Press("download"):
                with collected_warnings():
                    data = self.file.text(self.design).encoded()
                return {"download": {"name": Path(self.file.output).name, "data": data}}
            case Press("stop"):
                if self._tuning is not None:
                    self._tuning.is_stopped = True
            case _ if self._tuning is not None:
                raise InputError("the design is being tuned; wait, or press Stop")
            case _:
                self._edit(request)
        return None

    def _edit(self, request: Request) -> None:
        if isinstance(request, Slide | Enter | Hold):
            self.design.require_parameters([request.name])
        match request:
            case Slide(name, position, gesture):
                self._set(name, self._sliders[name].value_at(position), gesture and (name, gesture))
            case Enter(name, None):
                self._set(name, self.file.saved.values[name])
            case Enter(name, str(text)):
                with within(printable(name)):
                    value = typed_value(self.design.parameters[name], text)
                self._set(name, value)
            case Hold(name, on):
                self._held = self._held | {name} if on else self._held - {name}
            case Tune(goal):
                self._tuning = Tuning(self.design, self._held, goal)
                self._waiting = asyncio.create_task(self._tune(self._tuning))
            case Press("undo" | "redo" as button):
                self._history.undo() if button == "undo" else self._history.redo()
                self._moved()
            case Press("save"):
                self._save()
            case Press("reload"):
                self._reload()
            case _:
                raise InputError("there is no such button; load the page again")

    def _set(self, name: str, value: float, gesture: object = None) -> None:
        if value != self.design.parameters[name].value:
            self._history.add(judged(self.design.with_values({name: value})), gesture)
            self._moved()

    def _moved(self) -> None:
        self._outcome = []
        self._yield.follow(self.design)
        for name, slider in self._sliders.items():
            parameter = self.design.parameters[name]
            if not slider.low <= min(max(parameter.value, parameter.bounds[0]), parameter.bounds[1]) <= slider.high:
                self._fit_sliders()
                break

    def _sweep(self, *texts: str) -> None:
        """A bare number is in the unit that the page shows."""
        suffix = natural_unit(self._span[1], HERTZ).suffix
        typed = [text if not text.strip() or parse_quantity(text).unit.suffix else text + suffix for text in texts]
        start, stop = (max(parse_quantity(text, HERTZ).value, 0.0) if text.strip() else None for text in typed)
        self._span, self._ends = chosen_span(self.design, start, stop), (start, stop)

    def _save(self) -> None:
        self._has_changed_on_disk = self.file.has_changed()
        with collected_warnings() as notes:
            self.file.save(self.design)
        self._outcome = [*(Note(note, "warning") for note in notes), Note(f"Saved {self.file.output}.", "good")]

    def _reload(self) -> None:
        """If the new design cannot be shown, the old one stays, and so does the guard on its file."""
        file, self.file = self.file, self.file.reloaded()
        try:
            self._begin()
        except InputError:
            self.file = file
            raise
        self._has_changed_on_disk = False
        self._yield.follow(self.design)

    async def _tune(self, tuning: Tuning) -> None:
        loop = asyncio.get_running_loop()
        try:
            design, outcome = await in_thread(partial(tuning.run, lambda: loop.call_soon_threadsafe(self.changed)))
            if design != self.design:
                self._history.add(judged(design))
                self._moved()
            self._outcome = outcome
        except Exception as error:
            self._outcome = [Note(fault_text(error), "bad")]
        self._tuning = None
        self.changed()

    def parts(self, zooms: Zooms) -> dict[str, object]:
        design, result, notes = self._history.present
        unit = natural_unit(self._span[1], HERTZ)
        return {
            "title": printable(design.title or Path(self.file.path).name),
            "file": {"read": printable(self.file.path), "written": printable(self.file.output)},
            "sweep": [in_unit(end, unit, 8) for end in self._span],
            "sliders": [scale_part(name, slider, design, self._held) for name, slider in self._sliders.items()],
            "values": [self._values.of(name, own, design, self.file.saved) for name, own in self._sliders.items()],
            "savedPlots": self._saved_plots.of(self.file.saved, None, self._span, zooms),
            "plots": self._plots.of(design, result, self._span, zooms),
            "verdict": verdict_part(result),
            "limits": block_parts([result.listing()])[0] if result else None,
            "yield": self._yield.part(),
            "notes": [note_part(Note(note, "warning")) for note in dict.fromkeys([*self.file.notes, *notes])],
            "outcome": block_parts(self._outcome),
            "status": {
                "canUndo": bool(self._history.past),
                "canRedo": bool(self._history.future),
                "isSaved": self.is_saved,
                "savesInPlace": self.file.saves_in_place,
                "isFine": self._is_fine,
                "hasChangedOnDisk": self._has_changed_on_disk,
                "hasTolerances": why_no_yield(design) is None,
                "whyNoTuning": why_no_tuning(design, self._held),
                "tuning": self._tuning and self._tuning.words,
            },
        }
