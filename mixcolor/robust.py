"""The paper's robust design: denoising, the consecutive summation check and binary indexing."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from . import _arguments as arguments
from . import planning
from ._arguments import Sparsity
from ._jit import inline, jit
from .bins import SINGLETON, ZEROTON, Bins, Reading, nothing, vetoed
from .design import Design
from .graph import Graph, belongs, bits_in_bin


@jit
def denoise(samples: np.ndarray, noise: float, step: float) -> tuple[float, float]:
    """The two centres of one query's samples, in steps and in order; NaN if there is no sample.

    The method of moments gives a start, and EM with two free means finishes on the same samples.
    """
    count, total, least, most = 0, 0.0, math.inf, -math.inf
    for y in samples:
        if not math.isnan(y):
            count, total, least, most = count + 1, total + y, min(least, y), max(most, y)
    if count == 0:
        return math.nan, math.nan
    if np.rint(least / step) == np.rint(most / step):
        return np.rint(least / step), np.rint(least / step)
    mean, squares = total / count, 0.0
    for y in samples:
        squares += 0.0 if math.isnan(y) else (y - mean) ** 2
    theta = math.sqrt(max(squares / count - noise**2, 0.0))
    low, high = mean - theta, mean + theta
    for _ in range(30 if theta else 0):
        mass, moment, middle, slope = 0.0, 0.0, (low + high) / 2, (high - low) / noise**2
        for y in samples:
            if not math.isnan(y):
                odds = slope * (y - middle)
                share = 1 / (1 + math.exp(-odds)) if abs(odds) < 12 else 1.0 * (odds > 0)
                mass, moment = mass + share, moment + share * y
        if not 0 < mass < count:
            break
        before, low, high = high - low, (total - moment) / (count - mass), moment / mass
        if abs(high - low - before) < 0.02 * noise:
            break
    return np.rint(low / step), np.rint(high / step)


@jit
def consecutive_summation_check(centres: np.ndarray, sums: np.ndarray) -> None:
    """Algorithm 2: swap centres in place until each column comes from one vector.

    `sums` has the centres of the pairs of rows (0, 1), (0, 2), ..., (1, 2), ..., in that order.
    """
    rows, t = len(centres), -1
    for s in range(rows):
        if centres[s, 0] == centres[s, 1]:
            continue
        if t >= 0:  # the chain starts at the first row whose centres differ
            pair = sums[t * rows - t * (t + 1) // 2 + s - t - 1]
            a, b = centres[t, 0] + centres[s, 1], centres[t, 1] + centres[s, 0]
            if (a == pair[0] and b == pair[1]) or (a == pair[1] and b == pair[0]):
                centres[s, 0], centres[s, 1] = centres[s, 1], centres[s, 0]
        t = s


@jit
def binary_index(y: np.ndarray) -> int:
    """Algorithm 3, first half: the coordinate whose bits are set where `y` is not zero."""
    location = 0
    for value in y:
        location = 2 * location + (value != 0)
    return location


@jit
def verify(y: np.ndarray, entries: np.ndarray) -> float:
    """Algorithm 3, second half: the a for which y = a · entries, or 0.

    It is read off the last verification row, since coordinate 0 has no bit set.
    """
    value = y[-1] * entries[-1]
    for row in range(len(y)):
        if y[row] != value * entries[row]:
            return 0.0
    return value


@inline
def _fill(code: RobustCode, bin: int, location: int, out: np.ndarray) -> None:
    """A coordinate's column of B, most significant bit first, and then of V."""
    for row in range(code.bits):
        out[row] = location >> (code.bits - 1 - row) & 1
    word = 0
    for row in range(len(out) - code.bits):
        word = bits_in_bin(code.graph, location, bin, row // 64) if row % 64 == 0 else word >> 1
        out[code.bits + row] = 2 * (word & 1) - 1


class RobustCode(NamedTuple):
    graph: Graph
    bits: int
    rows: int
    step: float
    levels: int

    def height(self) -> int:
        return self.rows

    def column(self, bin: int, location: int, out: np.ndarray) -> None:
        _fill(self, bin, location, out)

    def prepare(self, bins: Bins, bin: int) -> int:
        """Denoise the bin's queries, and note its two consistent sets."""
        centres, start, rows = bins.scratch, bin * bins.per_bin, self.rows
        for query in range(len(bins.asks)):
            samples = bins.y[start + bins.asks[query, 2] : start + bins.asks[query, 3], 0]
            centres[query, 0], centres[query, 1] = denoise(samples, bins.noise, self.step)
        consecutive_summation_check(centres[:rows], centres[rows:])
        differ = False
        for row in range(rows):
            if not abs(centres[row, 0]) + abs(centres[row, 1]) < 2**31:
                return 0
            bins.notes[bin, row], bins.notes[bin, rows + row] = centres[row, 0], centres[row, 1]
            differ |= centres[row, 0] != centres[row, 1]
        return 1 + differ

    def read(
        self, bins: Bins, bin: int, guess: np.ndarray, error: float, veto: np.ndarray, seek: bool
    ) -> Reading:
        rows, notes, last = self.rows, bins.notes[bin], (bins.unread[bin] - 1) * self.rows
        left, entries = bins.scratch[:rows, 0], bins.scratch[:rows, 1]
        # Few verification rows let a multiton through now and then, but not in three bins.
        credit = 0.34 if rows - self.bits < 12 else 0.5
        for start in range(0, last + 1, rows):
            largest = 0.0
            for row in range(rows):
                left[row] = notes[start + row] - np.rint(guess[row].real / self.step)
                largest = max(largest, abs(left[row]))
            location, value = binary_index(left[: self.bits]), 0.0
            if largest:
                if not seek or largest > self.levels or abs(left[-1]) != largest:
                    continue
                _fill(self, bin, location, entries)
                value = verify(left, entries)
                if value == 0 or vetoed(location, veto) or not belongs(self.graph, location, bin):
                    continue
            for row in range(rows):
                notes[start + row] = notes[last + row]
            bins.unread[bin] -= 1
            kind = SINGLETON if value else ZEROTON
            return Reading(
                kind, location, value * self.step + 0j, 0.0, self.step / 2, credit, credit
            )
        return nothing()


@dataclasses.dataclass(frozen=True, init=False)
class RobustDesign(Design):
    """The paper's design for noisy measurements of two equally likely, quantised vectors.

    A bin asks the P1 = ⌈log2 n⌉ bits of its coordinates (B), P2 random signs (V), and the sum of
    each of the P3 pairs of those rows (C). It asks each N times, so m = M N (P1 + P2 + P3).

    Parameters
    ----------
    n, sparsity, seed : as for `NoiselessDesign`.
    step, levels : Δ and b. Every non-zero is one of ±Δ, ..., ±bΔ, or close to one.
    noise : σ, the standard deviation of the noise.
    degree, bins, repeats, verifications : d, M, N and P2; planned where left out.
    """

    step: float
    levels: int
    noise: float
    repeats: int
    verifications: int

    kind = "robust"
    _same_in_every_bin = False

    def __init__(
        self,
        n: int,
        sparsity: Sparsity,
        *,
        step: float,
        levels: int,
        noise: float,
        degree: int | None = None,
        bins: int | None = None,
        repeats: int | None = None,
        verifications: int | None = None,
        seed: int = 0,
    ) -> None:
        if np.ndim(sparsity) == 1 and np.size(sparsity) != 2:
            raise ValueError("sparsity must be of two vectors; for others use LeanRobustDesign")
        self._describe(n, sparsity, 2, None, seed)
        self._set(
            step=arguments.positive("step", step),
            levels=arguments.whole("levels", levels, 1, 10**6),
            noise=arguments.positive("noise", noise),
        )
        self._plan(degree=degree, bins=bins, repeats=repeats, verifications=verifications)

    def _choose(
        self, degree: int | None, bins: int | None, repeats: int | None, verifications: int | None
    ) -> tuple[int, ...]:
        verifications = verifications or max(math.ceil(0.3 * self._bits), 4)
        if repeats is None:
            ratio = self.noise / self.step
            if ratio > math.sqrt(3) / 4 * (1 + 1e-9):
                raise ValueError(
                    f"step / noise is {1 / ratio:.3g}, but denoising needs at least 4/√3 = 2.31; "
                    "lower noise, or give repeats to try regardless"
                )
            both_seen = math.log2(250 * (self._bits + verifications))
            repeats = math.ceil(max(both_seen, 60 * ratio**2 + 1300 * ratio**4))
        if degree is None or bins is None:
            Q, cost = np.full((1, 2), 0.9), np.ones(1)  # one bin in ten may be misread
            degree, bins, _ = planning.for_giant_components(self.sparsities, Q, cost, degree, bins)
        return degree, bins, repeats, verifications

    def _layout(self) -> tuple[np.ndarray, np.ndarray, int]:
        rows = self._bits + self.verifications
        first, second = np.triu_indices(rows, 1)
        return np.r_[:rows, first], np.r_[np.full(rows, -1), second], self.repeats

    def _make_code(self, graph: Graph) -> RobustCode:
        return RobustCode(graph, self._bits, self._rows, self.step, self.levels)

    @property
    def _notes(self) -> int:
        return 2 * self._rows

    @property
    def _witnesses(self) -> slice:
        return slice(self._bits * self.repeats, self._rows * self.repeats)
