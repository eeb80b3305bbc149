"""python -m benchmarks [SUITE…] [--save RUN.json], or python -m benchmarks --compare OLD.json NEW.json"""

import argparse
import importlib
import json
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Figure

SUITES = (
    "solver",
    "processes",
    "tuning",
    "tuning_kinds",
    "tuning_generated",
    "tuning_release",
    "tuning_scipy",
    "synthesis",
    "tolerance",
    "verdicts",
    "retuning",
    "bench_loop",
    "retuning_other",
    "extraction",
    "hairpin",
    "junctions",
    "page",
)


def _line(figure: Figure) -> str:
    if figure.value is None:
        return f"{figure.name:72} skipped: {figure.note}"
    span = "" if figure.low is None else f" ({figure.low:.4g} to {figure.high:.4g})"
    return f"{figure.name:72} {figure.value:9.4g} {figure.unit}{span} {figure.note}".rstrip()


def _machine() -> dict[str, str]:
    import llvmlite.binding

    processor = f"{platform.machine()} {llvmlite.binding.get_host_cpu_name()}, {os.cpu_count()} cores"
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "scikit-rf", "optuna")}
    return {"processor": processor, "python": platform.python_version(), **libraries}


def measure(suites: list[str], path: Path) -> None:
    os.environ.update(dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
    machine, figures = _machine(), []
    print(", ".join(f"{key} {value}" for key, value in machine.items()))
    for suite in suites:
        print(f"\n{suite}: the median, and the range")
        for figure in importlib.import_module(f"benchmarks.{suite}").run():
            print(_line(figure), flush=True)
            figures.append(figure._asdict())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"machine": machine, "figures": figures}, indent=1, default=float), encoding="utf-8")
    print(f"\nSaved {path}")


def _verdict(old: Figure, new: Figure) -> str:
    """A change counts once it is over 5 %, and each median lies outside the other's range."""

    def holds(figure: Figure, value: float) -> bool:
        return figure.low is not None and figure.low <= value <= figure.high

    if abs(new.value - old.value) <= 0.05 * abs(old.value) or holds(old, new.value) or holds(new, old.value):
        return ""
    return "GAIN" if (new.value > old.value) == (new.better == "higher") else "LOSS"


def compare(*paths: Path) -> None:
    runs = (json.loads(path.read_text(encoding="utf-8"))["figures"] for path in paths)
    old, new = ({entry["name"]: Figure(**entry) for entry in run if entry["value"] is not None} for run in runs)
    for name in filter(old.__contains__, new):
        before, after = old[name], new[name]
        print(f"{name:72} {before.value:9.4g} → {after.value:9.4g} {after.unit} {_verdict(before, after)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, epilog=f"Suites: {', '.join(SUITES)}.")
    parser.add_argument("suites", nargs="*", default=SUITES)
    parser.add_argument("--save", type=Path, default=Path("build/bench.json"))
    parser.add_argument("--compare", type=Path, nargs=2)
    options = parser.parse_args()
    if not set(options.suites) <= set(SUITES):
        parser.error(f"the suites are {', '.join(SUITES)}")
    compare(*options.compare) if options.compare else measure(options.suites, options.save)
