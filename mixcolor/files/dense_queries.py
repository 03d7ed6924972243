"""Dense queries going out, with one byte for each entry."""

from pathlib import Path

import numpy as np
from scipy.io import savemat
from tqdm import tqdm

from ..designs.hadamard import HadamardDesign

_ENTRIES = 2**22  # held at a time
_MAT_LIMIT = 2**31 - 2**10  # bytes of a variable in a .mat file of version 5, less its header


def dense_size(design: HadamardDesign, rows: range, suffix: str) -> int:
    """The bytes of these queries. Refuses what the type of file cannot hold."""
    size = len(rows) * design.n
    if suffix == "mat" and size > _MAT_LIMIT:
        raise ValueError(
            f"a .mat file holds {_MAT_LIMIT // design.n:,} of these queries, not {len(rows):,}; "
            "fetch them in batches with --rows, or use --format npy"
        )
    return size


def write_dense(design: HadamardDesign, path: Path, rows: range) -> None:
    """Write one query a row: as a .npy file, or as the variable Q of a .mat file."""
    if path.suffix == ".mat":
        savemat(path, {"Q": design.entries(rows)})
        return
    step = max(_ENTRIES // design.n, 1)
    header = {"descr": "|i1", "fortran_order": False, "shape": (len(rows), design.n)}
    bar = tqdm(total=len(rows), unit=" queries", delay=1, mininterval=0.5)
    with open(path, "wb") as file, bar:
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, len(rows), step):
            part = design.entries(rows[start : start + step])
            file.write(part.data)
            bar.update(len(part))
