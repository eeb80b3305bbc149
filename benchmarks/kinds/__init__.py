"""Seeded cases like those in tests/data/kinds. `python -m benchmarks.kinds FOLDER FIRST COUNT` writes them as files."""
