"""ngspice: one process, `alter` in a loop, binary output. It drives port 1 alone, so it gives S11 and S21 only."""

import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import tuner
from benchmarks.peers.work import Work
from tests.reference import C0
from tuner.report.spice import spice_netlist


def _script(work: Work) -> str:
    netlist = spice_netlist(tuner.Design.from_dict(work.tables), work.f).split(".control")[0]
    lines = [netlist, ".control", "set appendwrite", "save v(in) v(out)"]
    for design in range(work.designs):
        for element in (element for elements in work.branches().values() for element in elements):
            if element.get("c") in work.values:
                lines.append(f"alter C_{element['name']} = {work.values[element['c']][design]:.17g}")
            if element.get("length") in work.values:
                delay = work.values[element["length"]][design] * math.sqrt(element["er"]) / C0
                lines.append(f"alter T_{element['name']} td = {delay:.17g}")
        lines += ["run", "write s.raw v(in) v(out)", "destroy all"]
    return "\n".join([*lines, "quit 0", ".endc", ".end", ""])


def prepare(work: Work) -> Callable[[], np.ndarray]:
    if shutil.which("ngspice") is None:
        raise ModuleNotFoundError("ngspice is not on the PATH")
    script = _script(work)

    def run() -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "s.cir").write_text(script, encoding="utf-8")
            subprocess.run(["ngspice", "-b", "s.cir"], cwd=folder, capture_output=True, check=True)
            raw = Path(folder, "s.raw").read_bytes()
        sweeps = [
            np.frombuffer(raw, complex, 3 * len(work.f), found.end()) for found in re.finditer(rb"Binary:\n", raw)
        ]
        return (np.reshape(sweeps, (work.designs, -1, 3))[..., 1:] - [1, 0])[..., None]

    return run
