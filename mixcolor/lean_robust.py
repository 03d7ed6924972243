"""The lean robust design, which is not in the paper: noise, any L, and continuous values."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _arguments as arguments
from . import planning
from ._arguments import Sparsity
from ._jit import inline, jit
from .bins import BLUR, SINGLETON, ZEROTON, Bins, Reading, nothing, vetoed
from .design import Design
from .graph import Graph, belongs, bits_in_bin, hashed

_OPEN_BITS = 12  # index rows whose sign may be left to trial
_ODD, _ODD_INVERSE = 0x1E3779B1, pow(0x1E3779B1, -1, 2**32)


@inline
def _scramble(code: LeanRobustCode, key: int, word: int, factor: int) -> int:
    """A bijection on words of B bits; the inverse `factor` and reversed `key` halves undo it."""
    mask, shift = (1 << code.bits) - 1, (code.bits + 1) // 2
    word = ((word ^ key) * factor) & mask
    word = ((word ^ word >> shift) * factor) & mask
    return (word ^ key >> 32) & mask


@inline
def _bin_key(code: LeanRobustCode, bin: int) -> int:
    return hashed(hashed(code.graph.seed, 1), bin)


@inline
def _fill(code: LeanRobustCode, bin: int, location: int, out: np.ndarray) -> None:
    """A coordinate's index rows, ±2, and then its check rows, ±2/3 or ±2."""
    word = _scramble(code, _bin_key(code, bin), location, _ODD)
    for row in range(code.bits):
        out[row] = 4 * (word >> row & 1) - 2
    for row in range(len(out) - code.bits):
        word = bits_in_bin(code.graph, location, bin, row // 32) if row % 32 == 0 else word >> 2
        out[code.bits + row] = (4 * (word & 3) - 6) / 3


@inline
def _near(
    code: LeanRobustCode, bins: Bins, bin: int, row: int, centre: float, window: float
) -> tuple[int, int, float]:
    """A row's samples within `window` of `centre`: how many, how many unread, and their offsets."""
    count, fresh, offset = 0, 0, 0.0
    for i in range(row * code.repeats, (row + 1) * code.repeats):
        off = bins.y[bin * bins.per_bin + i, 0] - centre
        hit = abs(off) <= window
        count, fresh = count + hit, fresh + hit * bins.notes[bin, i]
        offset += off if hit else 0.0
    return count, fresh, offset


@jit
def _fit(
    code: LeanRobustCode, bins: Bins, bin: int, guess: np.ndarray, value: float
) -> tuple[int, float, float]:
    """Hold the guess plus `value` times the column in `scratch` up against the samples.

    Returns a score, which is 0 if too many rows lack a sample there or too few have an unread one;
    then the least-squares value, and its precision in units of 1 / σ².
    """
    missed, fresh, moment, mass = 0, 0, 0.0, 1e-9
    for row in range(code.rows - 1, -1, -1):  # check rows first: they refute soonest
        entry = bins.scratch[row, 0] if value else 0.0
        count, new, offset = _near(
            code, bins, bin, row, guess[row].real + value * entry, code.window
        )
        missed += count < code.quorum
        if missed > code.misses:
            return 0, value, mass
        fresh, moment, mass = (
            fresh + (new >= code.quorum),
            moment + entry * offset,
            mass + count * entry**2,
        )
    score = (code.misses + 1 - missed) * code.rows + fresh if 5 * fresh >= code.rows else 0
    return score, value + moment / mass, mass


@inline
def _magnitude(
    code: LeanRobustCode, bins: Bins, bin: int, guess: np.ndarray, start: float
) -> float:
    """The u near `start` such that nearly every index row has a sample at guess ± u, or 0."""
    missed, total, offsets, window = 0, 0, 0.0, code.window + 0.3 * bins.noise
    for row in range(code.bits):
        up, _, above = _near(code, bins, bin, row, guess[row].real + start, window)
        down, _, below = _near(code, bins, bin, row, guess[row].real - start, window)
        missed += max(up, down) < code.quorum
        if missed > code.misses or 2 * missed > row + 3:
            return 0.0
        total, offsets = total + up + down, offsets + above - below
    return start + offsets / max(total, 1)


@jit
def _index(
    code: LeanRobustCode, bins: Bins, bin: int, guess: np.ndarray, u: float, veto: np.ndarray
) -> tuple[int, int, float]:
    """The best singleton of magnitude u / 2: its score, location and value."""
    word, unsure, count = 0, 0, 0
    for row in range(code.bits):
        up, new_up, _ = _near(code, bins, bin, row, guess[row].real + u, code.window)
        down, new_down, _ = _near(code, bins, bin, row, guess[row].real - u, code.window)
        if max(new_up, new_down) >= code.quorum:  # what a known part explains comes second
            up, down = new_up, new_down
        if (up >= code.quorum) == (down >= code.quorum):
            unsure, count = unsure | 1 << row, count + 1
        else:
            word |= (up > down) << row
    best, location, value, key, trial = 0, 0, 0.0, _bin_key(code, bin), unsure
    key = key << 32 | key >> 32 & 0xFFFFFFFF
    for _ in range(1 << count if count <= _OPEN_BITS else 0):
        for sign in (1, -1):
            j = _scramble(code, key, word | trial if sign > 0 else ~(word | trial), _ODD_INVERSE)
            if belongs(code.graph, j, bin) and not vetoed(j, veto):
                _fill(code, bin, j, bins.scratch[: code.rows, 0])
                score, refined, _ = _fit(code, bins, bin, guess, sign * u / 2)
                if score > best:
                    best, location, value = score, j, refined
        trial = (trial - 1) & unsure
    return best, location, value


@inline
def _claim(code: LeanRobustCode, bins: Bins, bin: int, guess: np.ndarray, value: float) -> None:
    """Set aside the samples that a part explains."""
    unread = 0
    for row in range(code.rows):
        centre = guess[row].real + (value * bins.scratch[row, 0] if value else 0.0)
        for i in range(row * code.repeats, (row + 1) * code.repeats):
            off = abs(bins.y[bin * bins.per_bin + i, 0] - centre)
            bins.notes[bin, i] &= off > code.window + 0.25 * bins.noise
            unread += bins.notes[bin, i]
    bins.unread[bin] = unread if 5 * unread >= code.rows * code.quorum else 0


class LeanRobustCode(NamedTuple):
    graph: Graph
    bits: int
    rows: int
    repeats: int
    least: float  # the smallest value that is looked for
    window: float  # a sample this close to a prediction matches it
    quorum: int  # the matches that a row needs
    misses: int  # the rows that may fall short

    def height(self) -> int:
        return self.rows

    def column(self, bin: int, location: int, out: np.ndarray) -> None:
        _fill(self, bin, location, out)

    def prepare(self, bins: Bins, bin: int) -> int:
        """Mark every sample unread."""
        unread = 0
        for i in range(bins.per_bin):
            bins.notes[bin, i] = not math.isnan(bins.y[bin * bins.per_bin + i, 0])
            unread += bins.notes[bin, i]
        return unread

    def read(
        self, bins: Bins, bin: int, guess: np.ndarray, error: float, veto: np.ndarray, seek: bool
    ) -> Reading:
        blur = BLUR * bins.noise
        if _fit(self, bins, bin, guess, 0.0)[0]:
            _claim(self, bins, bin, guess, 0.0)
            return Reading(ZEROTON, 0, 0j, 0.0, blur, 0.5, 0.0)
        # Each unread sample of the first few index rows that have one proposes a magnitude.
        tried, count, rows = bins.scratch[:, 1], 0, 0
        for row in range(self.bits if seek else 0):
            proposed = False
            for i in range(row * self.repeats, (row + 1) * self.repeats):
                if not bins.notes[bin, i]:
                    continue
                proposed, u = True, abs(bins.y[bin * bins.per_bin + i, 0] - guess[row].real)
                new = u > 2 * self.least - 1.5 * bins.noise and count < len(tried)
                for earlier in range(count):
                    new &= abs(tried[earlier] - u) > 1.2 * bins.noise
                if not new:
                    continue
                tried[count], count = u, count + 1
                u = _magnitude(self, bins, bin, guess, u)
                if u <= 2 * self.least:
                    continue
                score, location, value = _index(self, bins, bin, guess, u, veto)
                if score:
                    _fill(self, bin, location, bins.scratch[: self.rows, 0])
                    _, value, mass = _fit(self, bins, bin, guess, value)
                    _claim(self, bins, bin, guess, value)
                    variance = min(2 / mass, 0.01) * bins.noise**2
                    return Reading(SINGLETON, location, value + 0j, variance, blur, 0.5, 0.5)
            rows += proposed
            if rows == 3:
                break
        return nothing()


@dataclasses.dataclass(frozen=True, init=False)
class LeanRobustDesign(Design):
    """A design for noisy measurements of any number of real vectors, with any weights and values.

    A bin asks B = ⌈log2 n⌉ index rows, which are ±2 by the scrambled bits of a coordinate, and C
    check rows hashed into {±2/3, ±2}. It asks each N times, so m = M N (B + C).

    Parameters
    ----------
    n, sparsity, components, weights, seed : as for `NoiselessDesign`.
    noise : σ, the standard deviation of the noise.
    smallest : the least magnitude of a non-zero; at least 2σ.
    degree, bins, repeats, verifications : d, M, N and C; planned where left out.
    """

    components: int
    weights: tuple[float, ...]
    noise: float
    smallest: float
    repeats: int
    verifications: int

    kind = "lean-robust"
    _same_in_every_bin = False
    _refits = True

    def __init__(
        self,
        n: int,
        sparsity: Sparsity,
        components: int | None = None,
        *,
        noise: float,
        smallest: float,
        weights: Sequence[float] | None = None,
        degree: int | None = None,
        bins: int | None = None,
        repeats: int | None = None,
        verifications: int | None = None,
        seed: int = 0,
    ) -> None:
        self._describe(n, sparsity, components, weights, seed)
        self._set(
            noise=arguments.positive("noise", noise),
            smallest=arguments.positive("smallest", smallest),
        )
        if self._ratio < 2:
            raise ValueError(
                f"smallest / noise is {self._ratio:.3g}, but below 2 a non-zero cannot be told "
                "from the noise; lower noise, or raise smallest"
            )
        self._plan(degree=degree, bins=bins, repeats=repeats, verifications=verifications)

    @property
    def _ratio(self) -> float:
        return round(self.smallest / self.noise, 9)

    @property
    def _window(self) -> float:
        """In σ: wide enough for nearly all of a vector's samples, but not to reach another's."""
        return min(1.4 + 0.3 * self._ratio, 2.9)

    def _miss(self, repeats: int, quorum: int = 1) -> np.ndarray:
        """Each vector's chance to have fewer than `quorum` matching samples in a row."""
        from scipy.special import bdtr

        return bdtr(quorum - 1, repeats, np.array(self.weights) * math.erf(self._window / 2**0.5))

    def _choose(
        self, degree: int | None, bins: int | None, repeats: int | None, verifications: int | None
    ) -> tuple[int, ...]:
        faint, total = 0.8 + 5 / self._ratio**2, max(sum(self.sparsities), 16)
        checks = (9 + 2 * self.components + math.log2(total) / 2) * faint
        verifications = verifications or math.ceil(checks)
        repeats = repeats or max(math.ceil(math.log(0.04) / math.log(self._miss(1).max())), 2)
        if degree is None or bins is None:
            Q = np.full((1, self.components), 0.9)  # allows for misread bins
            degree, bins, _ = planning.for_peeling(
                self.sparsities, Q, np.ones(1), degree, bins, margin=1.1 * faint**0.5, readings=2
            )
        return degree, bins, repeats, verifications

    def _layout(self) -> tuple[np.ndarray, int, int]:
        return np.arange(self._bits + self.verifications), -1, self.repeats

    def _make_code(self, graph: Graph) -> LeanRobustCode:
        from scipy.special import bdtrc

        quorum = 1 + int(self.repeats * min(self.weights) / 8)
        miss = self._miss(self.repeats, quorum).max() + 0.005
        misses = next(k for k in range(self._rows + 1) if bdtrc(k, self._rows, miss) < 0.03)
        misses = min(misses, self.verifications // 3)  # more would let anything pass
        least, window = max(self.smallest / 2, BLUR * self.noise), self._window * self.noise
        return LeanRobustCode(
            graph, self._bits, self._rows, self.repeats, least, window, quorum, misses
        )

    @property
    def _notes(self) -> int:
        return self._rows * self.repeats
