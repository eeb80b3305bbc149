"""One press of the Tune button."""

from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import replace

from tuner.base.results import Block, Note, signed_db
from tuner.design import Design
from tuner.page.background import collected_warnings
from tuner.tuning.job import has_parts_to_choose
from tuner.tuning.result import TuneResult
from tuner.tuning.tune import tune


def why_no_tuning(design: Design, held: Set[str]) -> str | None:
    free = {name for name in design.used if design.parameters[name].tunable}
    if not design.mask:
        return "There is no mask to meet."
    if free - held or has_parts_to_choose(design):
        return None
    return "Every value is held." if free else "No parameter has both min and max."


class Tuning:
    """The parameters that are `held` keep their values. Once it `is_stopped`, it ends with the best so far."""

    def __init__(self, design: Design, held: Set[str], goal: str) -> None:
        self._design, self._held, self._goal = design, frozenset(held), goal
        self.is_stopped = False
        self._progress = ""

    @property
    def words(self) -> str:
        return "Stopping…" if self.is_stopped else f"Tuning… {self._progress}".strip()

    def run(self, progressed: Callable[[], object]) -> tuple[Design, list[Block]]:
        """The tuned design, and what to say of it."""

        def watch(share: float, words: str) -> None:
            if self.is_stopped:
                raise KeyboardInterrupt
            self._progress = words
            progressed()

        given = self._design.parameters
        held = {name: replace(given[name], min=given[name].value, max=given[name].value) for name in self._held}
        with suppress(KeyboardInterrupt), collected_warnings():
            result = tune(replace(self._design, parameters={**given, **held}), goal=self._goal, progress=watch)
            parameters = {**result.design.parameters, **{name: given[name] for name in held}}
            return replace(result.design, parameters=parameters), _outcome(result)
        return self._design, [Note("Stopped before anything was found.", "warning")]


def _outcome(result: TuneResult) -> list[Block]:
    """What the sliders and the margins do not show."""
    way = f"the margin went from {signed_db(result.margin_before_db)} to {signed_db(result.margin_db)}"
    head = "Stopped with the best so far, after" if result.stopped else "Tuned in"
    parts = [Note(f"{name} is {file.name}.") for name, file in result.parts.items()]
    reasons = result.diagnosis.summary() if result.diagnosis else []
    notes = [Note(note, "warning") for note in result.notes]
    return [Note(f"{head} {result.seconds:.2f} s: {way}.", result.verdict().tone), *parts, *notes, *reasons]
