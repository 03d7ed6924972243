"""What a design and the decoder share: the measurements by bin, and the verbs of a bin.

A design's *code* is a named tuple of numbers with a `graph` and four methods: `height` and
`column` say what to ask in a bin, and `prepare` and `read` say how to read one. The decoder knows
nothing more.
"""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inline, method

Code = Any

SIGMAS = 6.0  # a tolerance, in units of the estimated rounding error

BLUR = 1.6  # in σ: values that differ by less fit the same noisy measurements
NOISE_WINDOW = 3.5  # in σ: a noisy measurement further from every prediction is unexplained

NOTHING, ZEROTON, SINGLETON = 0, 1, 2


class Bins(NamedTuple):
    y: np.ndarray  # (m, 1) if real, (m, 2) if complex; NaN is missing
    asks: np.ndarray  # per query of a bin: a row, a row to add or -1, first and last + 1 repeat
    per_bin: int  # measurements in a bin
    notes: np.ndarray  # per bin, whatever its code wants to remember
    unread: np.ndarray  # per bin, zero once there is nothing left to read
    scratch: np.ndarray
    precision: float  # relative rounding error of y
    floor: float  # absolute rounding error of y
    noise: float  # σ
    allowance: int  # measurements of a bin that noise alone may put out of every vector's reach


class Reading(NamedTuple):
    """What is left of one vector's share of a bin after a guess is subtracted."""

    kind: int
    location: int  # of the singleton; for a zeroton, the row that `value` was left in
    value: complex
    variance: float  # of `value`, from the measurement alone
    blur: float  # a ball smaller than this could be present unseen
    credit: float  # the evidence gained by each ball that was known; a ball is believed at 1
    evidence: float  # what the singleton starts with, if it is new


@method
def height(code: Code) -> int:
    """The number of rows in a bin. Where it is a constant, loops over them unroll."""
    raise NotImplementedError


@method
def column(code: Code, bin: int, location: int, out: np.ndarray) -> None:
    """Fill `out` with a coordinate's entry in each row of a bin."""


@method
def prepare(code: Code, bins: Bins, bin: int) -> int:
    """Do the work on a bin that needs no guess, and return its `unread`."""
    raise NotImplementedError


@method
def read(
    code: Code, bins: Bins, bin: int, guess: np.ndarray, error: float, veto: np.ndarray, seek: bool
) -> Reading:
    """Check a guess, whose rows are known to within `error`, against a bin's unread measurements.

    Accept a zeroton or, if `seek`, a singleton at a location not in `veto`, and mark what it
    explains as read.
    """
    raise NotImplementedError


@inline
def nothing() -> Reading:
    return Reading(NOTHING, 0, 0j, 0.0, 0.0, 0.0, 0.0)


@inline
def sample(bins: Bins, i: int) -> complex:
    return complex(bins.y[i, 0], bins.y[i, 1] if bins.y.shape[1] == 2 else 0.0)


@inline
def size(z: complex) -> float:
    """A magnitude that is quick, and neither overflows nor underflows."""
    return abs(z.real) + abs(z.imag)


@inline
def rounding(bins: Bins, y: complex) -> float:
    return bins.precision * size(y) + bins.floor


@inline
def vetoed(location: int, veto: np.ndarray) -> bool:
    found = False
    for other in veto:
        found |= other == location
    return found
