"""Whether reading measurements is linear in their number, and what exporting queries holds.

Each figure comes from a fresh process. `python -m mixcolor.benchmark.files` goes to 1e7 rows and
to the default design at n = 1e6, which takes minutes and 3 GB of disk.
"""

import dataclasses
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mixcolor.files.schedule import write_schedule
from mixcolor.lean import LeanDesign
from mixcolor.noiseless import NoiselessDesign

# On Linux ru_maxrss starts from the parent's peak, and VmHWM does not.
_PRELUDE = """
import pathlib, re, resource, sys, time
def peak():
    if sys.platform == "linux":
        status = pathlib.Path("/proc/self/status").read_text()
        return int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
"""
_READ = """
from mixcolor import load_design, read_measurements
design = load_design("design.json")
before, start = peak(), time.process_time()
read_measurements("y.csv", design)
print(time.process_time() - start, peak() - before)
"""
_EXPORT = """
from mixcolor.cli import main
assert main(["queries", "design.json", "-o", "queries"]) == 0
print(peak())
"""


def _figures(script: str, folder: str) -> list[float]:
    command = [sys.executable, "-c", _PRELUDE + script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"the measuring process failed:\n{done.stderr}")
    return [float(figure) for figure in done.stdout.splitlines()[-1].split()]


def reading(rows: int) -> tuple[float, float]:
    """The CPU seconds and the added MB of reading a schedule of this many complex values."""
    design = LeanDesign(10**6, 100, degree=3, bins=rows // 10, rows=10)
    y = np.random.default_rng(0).standard_normal(2 * design.num_measurements).view(complex)
    with tempfile.TemporaryDirectory() as folder:
        design.save(Path(folder, "design.json"))
        write_schedule(design, Path(folder, "y.csv"), y)
        seconds, megabytes = _figures(_READ, folder)
    return seconds, megabytes


def exporting(degree: int | None) -> float:
    """The peak MB of `mixcolor queries` at n = 1e6. The degree sets only the length of the file."""
    design = NoiselessDesign(10**6, 200)
    design = dataclasses.replace(design, degree=degree or design.degree)
    with tempfile.TemporaryDirectory() as folder:
        design.save(Path(folder, "design.json"))
        return _figures(_EXPORT, folder)[0]


def measure() -> dict[str, float]:
    """Ratios, for which 1 is linear, and MB."""
    small, large = reading(10**5), reading(10**6)
    return {
        "reading: time a row at 1e6 rows over that at 1e5": large[0] / small[0] / 10,
        "reading: memory a row at 1e6 rows over that at 1e5": large[1] / small[1] / 10,
        "exporting queries at n = 1e6, degree 3: peak MB": exporting(3),
    }


if __name__ == "__main__":
    for power in (5, 6, 7):
        print("reading 1e{} rows: {:.2f} s, {:.0f} MB".format(power, *reading(10**power)))
    print(f"exporting queries at n = 1e6: {exporting(None):.0f} MB at the peak")
