"""The circuits that tests share."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
CASES = {path.stem: path for path in sorted((DATA / "cases").glob("*.toml"))}
UNITS = {path.stem: path for path in sorted((DATA / "units").glob("*.toml"))}
TOLERANCED = {path.stem: path for path in sorted((DATA / "toleranced").glob("*.toml"))}
FAULTS = DATA / "faults"
