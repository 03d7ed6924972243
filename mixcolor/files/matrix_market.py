"""Matrix Market files: the queries going out, and a truth coming in."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread, mmwrite
from tqdm import tqdm

from .._limits import MAX_COMPONENTS
from ..designs.binned import BinnedDesign
from .schedule import design_id

_ENTRIES = 2**18  # of the queries, held at a time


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
    """The bytes that `write_queries` will write, estimated from columns all over the matrix."""
    count = min(max(_width(design, _ENTRIES // 4), 16), design.n)
    columns = ((np.arange(count) + 0.5) * design.n / count).astype(np.int64)
    pieces = np.array_split(columns, min(count, 16))
    return sum(len(_lines(design, asked, piece)[0]) for piece in pieces) * design.n / count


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


def read_truth(path: Path, n: int) -> Any:
    """Vectors of length n, stored as the rows or the columns of a matrix, as rows."""
    size = path.stat().st_size
    try:
        rows, columns, entries, *_ = mminfo(path)
        if entries > size * (1000 if path.suffix in (".gz", ".bz2") else 1):
            raise ValueError(f"it declares {entries:,} entries in {size:,} bytes")
        count = rows if columns == n else columns if rows == n else 0
        matrix = mmread(path, spmatrix=False) if 1 <= count <= MAX_COMPONENTS else None
    except (ValueError, OverflowError, RuntimeError, EOFError) as error:
        raise ValueError(f"{path} is not a whole Matrix Market file: {error}") from None
    if matrix is None:
        raise ValueError(
            f"{path} is {rows} by {columns}; give from 1 to {MAX_COMPONENTS} vectors of length "
            f"n = {n}, one a row"
        )
    return matrix if columns == n else matrix.T
