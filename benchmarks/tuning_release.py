"""`tune` beside that of the last release: its time, and any margin that it has lost. The two take turns."""

from collections.abc import Iterator, Sequence
from typing import Any

import tuner
from benchmarks.harness import Figure, geometric_spread
from benchmarks.kinds.cases import Case
from benchmarks.release import RELEASE, Release
from benchmarks.tuning_cases import WITHIN_DB, judged, solved, stored_cases, stored_kinds, tune_warm

_E24_SEARCH = "stock_e24_ellip9-text"


def _can_read(tables: dict[str, Any]) -> bool:
    try:
        tuner.Design.from_dict(tables)
    except tuner.InputError:
        return False
    return True


def beside_release(cases: Sequence[Case]) -> Iterator[Figure]:
    title, old, new = f"tune: time of {RELEASE} / ours", {}, {}
    with Release() as release:
        if release.absent:
            yield Figure(title, None, note=release.absent)
            return
        readable = [drawn for drawn in cases if release.call(_can_read, drawn.tables)]
        for drawn in [readable[0], *readable]:  # the first turn pays for the imports, and is overwritten
            old[drawn.name] = judged(drawn, release.call(tune_warm, drawn.tables))
            new[drawn.name] = judged(drawn, tune_warm(drawn.tables))
    ratios = {name: old[name].answer.seconds / new[name].answer.seconds for name in old}
    note = f"geometric mean of the {len(ratios)} that it reads; the least is {min(ratios, key=ratios.get)}"
    yield geometric_spread(title, list(ratios.values()), "×", note)
    if _E24_SEARCH in ratios:
        note = " s, then ".join(f"{results[_E24_SEARCH].answer.seconds:.3g}" for results in (old, new)) + " s"
        yield Figure(f"search among 13 E24 parts: time of {RELEASE} / ours", ratios[_E24_SEARCH], "×", note=note)
    losses = {name: old[name].margin_db - new[name].margin_db for name in old}
    worst = sorted(losses, key=losses.get, reverse=True)
    note = ", ".join(f"{name} ({losses[name]:.2f} dB)" for name in worst if losses[name] > WITHIN_DB)
    yield Figure(f"tune: largest loss of margin against {RELEASE}", losses[worst[0]], "dB", better="lower", note=note)
    for who, results in ((RELEASE, old), ("ours", new)):
        yield solved(f"tune: at the known margin, {who}", list(results.values()), name_misses=False)
        seconds = sum(r.answer.seconds for r in results.values())
        yield Figure(f"tune: all {len(results)}, {who}", seconds, "s", better="lower")


def run() -> Iterator[Figure]:
    yield from beside_release(stored_cases() + stored_kinds())
