"""ngspice, as the independent reader and solver of netlists."""

import re
import shutil
import subprocess

import numpy as np
import pytest

needs_ngspice = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")


def run_ngspice(path):
    """The frequencies, and the complex columns that the netlist prints as real and imaginary parts."""
    run = subprocess.run(["ngspice", "-b", path.name], cwd=path.parent, capture_output=True, check=True)
    rows = np.array([line.split()[1:] for line in re.findall(r"^\d+\t.*", run.stdout.decode(), re.MULTILINE)], float)
    return rows[:, 0], rows[:, 1::2] + 1j * rows[:, 2::2]


def ngspice_s(folder, body, first, second, low, high):
    """The frequencies, and S11 and S21 of these lines between 50 ohm at the two nodes."""
    path = folder / "reference.cir"
    path.write_text(
        f"reference\n{body}\nVdrive drive 0 AC 2\nRdrive drive {first} 50\nRsink {second} 0 50\n"
        f".options noopac\n.ac dec 5 {low} {high}\n.control\nset numdgt=14 nobreak width=200\nrun\n"
        f"print col real(v({first})-1) imag(v({first})) real(v({second})) imag(v({second}))\nquit 0\n.endc\n.end\n"
    )
    return run_ngspice(path)
