"""A result's notes and tables, as data. The browser puts them on the page as text, and never as markup."""

from collections.abc import Iterable
from typing import Any

from tuner.base.results import Block, Note, printable, signed_db
from tuner.verdict.check import CheckResult


def note_part(note: Note) -> dict[str, str]:
    return {"text": str(note), "tone": note.tone}


def block_parts(blocks: Iterable[Block]) -> list[dict[str, Any]]:
    return [
        note_part(block)
        if isinstance(block, Note)
        else {"title": block.title, "labels": block.labels, "rows": [[*map(note_part, row)] for row in block.cells()]}
        for block in blocks
    ]


def verdict_part(check: CheckResult | None) -> dict[str, object]:
    """`limit` is the number of the one with the least margin."""
    if check is None:
        return {"words": "No mask"}
    words = {"pass": "Mask met", "fail": "Mask not met"}.get(check.status, f"Not decided: {check.status}")
    margin = check.decided_margin_db
    limit = next((number for number, own in enumerate(check.limits) if own.margin_db == margin), 0)
    figure = "" if margin is None else signed_db(margin)
    place = printable(f"Least for {check.limits[limit].limit.requirement}, at {check.limits[limit].place}")
    return {"figure": figure, "words": words, "tone": check.verdict().tone, "limit": limit, "place": place}
