"""python -m benchmarks.kinds FOLDER FIRST COUNT: writes generated cases as design files, with their answers.json."""

import argparse
import json
from pathlib import Path

import tuner
from benchmarks.kinds.cases import case


def write(folder: Path, seeds: range) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    answers = {}
    for drawn in map(case, seeds):
        tuner.Design.from_dict(drawn.tables).save(folder / f"{drawn.name}.toml")
        answers[drawn.name] = {"known_margin_db": drawn.known_margin_db, "known_values": drawn.known_values}
    (folder / "answers.json").write_text(json.dumps(answers, indent=1), encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    options = parser.parse_args()
    write(options.folder, range(options.first, options.first + options.count))
