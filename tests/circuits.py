"""The circuits that tests share."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"
CASES = {path.stem: path for path in sorted((DATA / "cases").glob("*.toml"))}
KINDS = {path.stem: path for path in sorted((DATA / "kinds").glob("*.toml"))}
UNITS = {path.stem: path for path in sorted((DATA / "units").glob("*.toml"))}
OTHER_UNITS = {path.stem: path for path in sorted((DATA / "other_units").glob("*.toml"))}
TOLERANCED = {path.stem: path for path in sorted((DATA / "toleranced").glob("*.toml"))}
BOARDS = DATA / "boards"
FAULTS = DATA / "faults"


def known_answers():
    """For each of KINDS, its `known_values` and the `known_margin_db` that they give."""
    return json.loads((DATA / "kinds" / "answers.json").read_text(encoding="utf-8"))
