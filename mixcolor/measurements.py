"""Check the caller's measurements, and work out how many of their digits can be trusted."""

import math
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from ._arguments import positive
from ._jit import jit
from .bins import NOISE_WINDOW, Bins
from .design import Design

DOUBLE = 2.0**-51  # what a few operations in double precision leave
_SINGLE = 2.0**-24


def as_numbers(y: Any, m: int) -> np.ndarray:
    """`y` as a flat array of m floats or complex numbers, copied only where it must be."""
    if type(y) is not np.ndarray and np.ma.isMaskedArray(y):
        y = np.where(np.ma.getmaskarray(y), np.nan, y.data)
    try:
        array = np.asarray(y)
    except ValueError:
        raise ValueError("y has rows of different lengths; give one number a measurement") from None
    if array.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in array.flat):
        try:  # None and pandas.NA mark missing measurements
            absent = ("NoneType", "NAType")
            numbers = [np.nan if type(v).__name__ in absent else complex(v) for v in array.flat]
            array = np.array(numbers).reshape(array.shape)
        except (TypeError, ValueError):
            pass
    if array.dtype.kind not in "iufc":
        raise TypeError(
            f"y must hold numbers, but holds text or other objects (dtype {array.dtype}); "
            "convert it, with NaN for a missing measurement, or use read_measurements"
        )
    if array.shape not in ((m,), (m, 1), (1, m)):
        raise ValueError(
            f"y has shape {array.shape}, but the design has {m} measurements; "
            "give one number for each, with NaN for a missing one"
        )
    return array.ravel()


@jit
def _scan(y: np.ndarray, typical: np.ndarray) -> tuple[int, int, int]:
    """Pick some non-zero numbers from all over `y`.

    Returns how many numbers are not finite, how many were picked, and how many picks are extreme.
    """
    flawed, picked, extreme, stride = 0, 0, 0, max(len(y) // len(typical), 1)
    for i in range(len(y)):
        flawed += not abs(y[i]) < math.inf
    for start in range(0, len(y), stride):
        for i in range(start, min(start + stride, len(y))):
            if picked < len(typical) and 0 < abs(y[i]) < math.inf:
                typical[picked] = abs(y[i])
                picked, extreme = picked + 1, extreme + (not 1e-30 < abs(y[i]) < 1e30)
                break
    return flawed, picked, extreme


def _rounding(picked: np.ndarray) -> tuple[float, float]:
    """The relative and the absolute rounding error that these numbers show."""
    full = 0
    for x in picked[:4].tolist():
        full += float(f"{x:.15g}") != x and math.frexp(x)[0] * 2**24 % 1 != 0
        if full == 3:
            return DOUBLE, 0.0
    typical = picked.tolist()
    if not typical:
        return DOUBLE, 0.0
    decimals = [Decimal(repr(x)).normalize() for x in sorted(typical)]
    lengths = [len(x.as_tuple().digits) for x in decimals]
    digits = sorted(lengths)[len(lengths) * 2 // 3]  # a last digit may happen to be 0
    if digits >= 7:  # single precision, as it is or printed with spare digits
        with np.errstate(over="ignore"):
            printed = [float(f"{float(np.float32(x)):.{max(digits, 9)}g}") == x for x in typical]
        if (
            np.mean(printed) > 0.7
            or np.mean([math.frexp(x)[0] * 2**24 % 1 == 0 for x in typical]) > 0.7
        ):
            return _SINGLE, 0.0
    # With a fixed number of decimals, small and large numbers end at the same place.
    ends = [x.adjusted() + 1 - length for x, length in zip(decimals, lengths, strict=True)]
    finest = [x.adjusted() for x, end in zip(decimals, ends, strict=True) if end == min(ends)]
    if len(finest) > 0.7 * len(ends) and finest[0] < finest[-1] and digits < 16:
        return DOUBLE, 0.5 * 10.0 ** min(ends)
    return (5 * 10.0**-digits if digits < 16 else DOUBLE), 0.0


@lru_cache
def _allowance(per_bin: int, bins: int) -> int:
    from scipy.special import bdtrc

    stray = math.erfc(NOISE_WINDOW / 1.1 / math.sqrt(2))  # σ is only known roughly
    return next(k for k in range(per_bin + 1) if bins * bdtrc(k, per_bin, stray) < 1e-3)


def into_bins(design: Design, y: Any, precision: float | None) -> tuple[Bins, float, bool]:
    """The measurements as the kernels want them, their unit, and whether any is missing."""
    array = as_numbers(y, design.num_measurements)
    kind, noise, per_bin = array.dtype.kind, design._noise, len(array) // design.bins
    if precision is not None and positive("precision", precision, zero=True) >= 1:
        raise ValueError(f"precision is {precision}; give a relative error, such as 1e-9")
    if precision is None and array.dtype.char in "efF":
        precision = float(np.finfo(array.dtype).eps) / 2
    flat = np.ascontiguousarray(array, complex if kind == "c" else float).view(float)
    flat.setflags(write=False)  # of this view only

    typical = np.empty(64)
    flawed, picked, extreme = _scan(flat, typical)
    if flawed and np.isinf(array).any():
        raise ValueError(
            f"y[{np.argmax(np.isinf(array))}] is infinite; replace it with NaN to mark it missing"
        )
    if noise and kind == "c" and np.any(abs(array.imag) > 0):
        raise ValueError(f"y is complex, but a {design.kind} design has real measurements")
    floor, unit = 0.0, 1.0
    if precision is None and not noise:
        precision, floor = _rounding(typical[:picked])
    if 2 * extreme > picked and not noise:  # errors are kept as squares, which must not overflow
        unit = 2.0 ** min(max(math.frexp(np.sort(typical[:picked])[picked // 2])[1], -1000), 1000)
        with np.errstate(over="ignore"):
            flat = np.clip(flat / unit, -1e300, 1e300)
        flat.setflags(write=False)
    bins = Bins(
        flat.reshape(len(array), -1),
        design._asks,
        per_bin,
        np.empty((design.bins, design._notes), np.int32),
        np.empty(design.bins, np.int32),
        np.empty((128 + len(design._asks), 2)),
        max(float(precision or 0), DOUBLE),
        floor / unit,
        noise,
        _allowance(per_bin, design.bins) if noise else 0,
    )
    return bins, unit, flawed > 0
