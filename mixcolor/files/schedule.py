"""The schedule: which query each measurement asks, and of which design."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._writing import BLOCK, cell, write_table
from ..designs.base import Design

HEADER = "measurement_from_1,query_from_1,design_id,y"
_SHAPING = ("kind", "n", "seed", "degree", "bins", "repeats", "verifications", "rows", "real")


def design_id(design: Design) -> int:
    """A hash of the parameters that shape the queries. Stored schedules rely on it.

    It is a number, since `csvread` turns text into 0. It has five digits, since MATLAB's
    `csvwrite` keeps no more, and the first is not 0, which a spreadsheet would drop.
    """
    text = ",".join(str(getattr(design, name, "")) for name in _SHAPING)
    return 10_000 + int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") % 90_000


def schedule_size(design: Design) -> int:
    """An upper bound on the bytes of an empty schedule."""
    longest = f"{design.num_measurements},{design.num_queries},{design_id(design)},\n"
    return len(HEADER) + 1 + len(longest) * design.num_measurements


def write_schedule(design: Design, path: Path, y: np.ndarray | None = None) -> None:
    """Write the schedule, with its last column empty or filled in with `y`."""
    m, mark = design.num_measurements, design_id(design)

    def lines() -> Iterator[str]:
        for start in range(0, m, BLOCK):
            rows = np.arange(start, min(start + BLOCK, m))
            values = [""] * len(rows) if y is None else map(cell, y[rows].tolist())
            asked = design.schedule(rows).tolist()
            for row, query, value in zip(rows.tolist(), asked, values, strict=True):
                yield f"{row + 1},{query + 1},{mark},{value}"

    write_table(path, HEADER, lines())
