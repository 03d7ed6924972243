"""Sparse queries going out, as a Matrix Market file."""

import io
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import mmwrite
from tqdm import tqdm

from ..designs.binned import BinnedDesign
from ..designs.graph import index_bits
from .schedule import design_id

_ENTRIES = 2**18  # of the queries, held at a time
# The mean length of a real number in the file, with the space or the line end after it.
_CHARACTERS = {"noiseless": 21, "lean": 21, "robust": 2.3, "lean-robust": 8}


def _width(design: BinnedDesign, entries: int) -> int:
    """How many columns hold about this many entries."""
    return max(entries * design.bins // (design.degree * design.num_queries), 1)


def _lines(design: BinnedDesign, asked: range, columns: np.ndarray) -> tuple[bytes, int]:
    """The lines of the file that give these columns, and their number."""
    part, buffer = design.queries(columns).tocoo(), io.BytesIO()
    shape = (design.num_queries, design.n)
    kept = (asked.start <= part.row) & (part.row < asked.stop)
    placed = sparse.coo_array((part.data[kept], (part.row[kept], columns[part.col[kept]])), shape)
    mmwrite(buffer, placed, symmetry="general")
    buffer.seek(0)
    while buffer.readline().startswith(b"%"):  # and then the line of sizes
        pass
    return buffer.read(), placed.nnz


def queries_size(design: BinnedDesign, asked: range) -> float:
    """About the bytes that `write_queries` will write. No query is built, so it takes no time."""
    entries = len(asked) * design.n * design.degree / design.bins
    if design.kind == "robust":
        # A bit is zero half of the time, as is a sum of two signs, and a sum with a bit a quarter.
        bits = index_bits(design.n)
        first, second = design.layout.asks[:, :2].T
        single = np.where(first < bits, 1 / 2, 1)
        entries *= np.where(second < 0, single, np.where(first < bits, 3 / 4, 1 / 2)).mean()
    value = _CHARACTERS[design.kind] * (2 if design.dtype.kind == "c" else 1)
    return entries * (_digits(asked.stop) + _digits(design.n) + 2 + value)


def _digits(stop: int) -> float:
    """The mean length of the numbers from 1 to `stop`."""
    return sum(stop - 10**power + 1 for power in range(len(str(stop)))) / stop


def write_queries(design: BinnedDesign, path: Path, asked: range) -> None:
    """Write the `asked` queries as their rows of a sparse matrix, a few columns at a time."""
    field = "complex" if design.dtype.kind == "c" else "real"
    width, total = _width(design, _ENTRIES), 0
    bar = tqdm(total=design.n, unit=" columns", unit_scale=True, delay=1, mininterval=0.5)
    with open(path, "wb") as file, bar:
        file.write(f"%%MatrixMarket matrix coordinate {field} general\n".encode())
        file.write(f"% mixcolor design_id {design_id(design)}: one query a row, from 1\n".encode())
        file.write(f"{design.num_queries} {design.n} ".encode())
        blank, room = file.tell(), len(str(design.num_queries * design.n))
        file.write(b" " * room + b"\n")  # the number of entries is known only at the end
        for start in range(0, design.n, width):
            columns = np.arange(start, min(start + width, design.n))
            lines, count = _lines(design, asked, columns)
            file.write(lines)
            total += count
            bar.update(len(columns))
        file.seek(blank)
        file.write(f"{total:{room}}".encode())
