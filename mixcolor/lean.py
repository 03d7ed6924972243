"""The lean design, which is not in the paper: P different queries a bin, each asked once."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import planning, theory
from ._arguments import Sparsity
from ._jit import inline, jit
from .bins import SIGMAS, SINGLETON, ZEROTON, Bins, Reading, nothing, rounding, sample, size, vetoed
from .design import Design
from .graph import Graph, belongs, key_of, uniform
from .noiseless import ratio_test, singleton, turn


@inline
def _entry(code: LeanCode, location: int, row: int) -> complex:
    r = turn(uniform(key_of(code.graph, location), -2))
    return r * turn(row * location % code.prime / code.prime)


@jit
def _locate(code: LeanCode, bin: int, gap: int, first: int, last: int) -> int:
    """The bin's only coordinate j with gap · j mod p between first and last, or -1."""
    location = -1
    for k in range(first, last + 1):
        multiple = k % code.prime
        while multiple % gap:
            multiple += code.prime
        if belongs(code.graph, multiple // gap, bin):
            if location >= 0:
                return -1
            location = multiple // gap
    return location


@inline
def _claim(
    code: LeanCode, bins: Bins, bin: int, guess: np.ndarray, location: int, v: complex, blur: float
) -> None:
    """Strike the rows that the guess plus the ball (location, v) explains off the unread ones."""
    rows, kept, magnitude = bins.notes[bin], 0, abs(v)
    for i in range(bins.unread[bin]):
        z = sample(bins, bin * bins.per_bin + rows[i]) - guess[rows[i]]
        if v != 0 and abs(math.sqrt(z.real**2 + z.imag**2) - magnitude) <= blur:
            z -= v * _entry(code, location, rows[i])
        if not size(z) <= blur:
            rows[kept] = rows[i]
            kept += 1
    bins.unread[bin] = kept


class LeanCode(NamedTuple):
    graph: Graph
    prime: int
    rows: int

    def height(self) -> int:
        return self.rows

    def column(self, bin: int, location: int, out: np.ndarray) -> None:
        r = _entry(self, location, 0)
        for row in range(len(out)):
            out[row] = r * turn(row * location % self.prime / self.prime)

    def prepare(self, bins: Bins, bin: int) -> int:
        """List the rows that were measured."""
        count = 0
        for row in range(bins.per_bin):
            if not math.isnan(size(sample(bins, bin * bins.per_bin + row))):
                bins.notes[bin, count] = row
                count += 1
        return count

    def read(
        self, bins: Bins, bin: int, guess: np.ndarray, error: float, veto: np.ndarray, seek: bool
    ) -> Reading:
        """A row that the guess cancels is a zeroton; two that pass the ratio test, a singleton."""
        start, rows, powers = bin * bins.per_bin, bins.notes[bin], bins.scratch[:, 0]
        for i in range(bins.unread[bin]):
            y = sample(bins, start + rows[i])
            z, own = y - guess[rows[i]], rounding(bins, y)
            tolerance = SIGMAS * (own + error)
            if size(z) <= tolerance:
                row = rows[i] + 0
                _claim(self, bins, bin, guess, 0, 0j, 4 * tolerance)
                return Reading(ZEROTON, row, z, own**2, 12 * tolerance, 0.5, 0.0)
            powers[i] = z.real**2 + z.imag**2
            for j in range(i if seek else 0):
                if (powers[i] - powers[j]) ** 2 > 16 * tolerance**2 * powers[i]:
                    continue  # a quick look at the magnitudes settles nearly every pair
                earlier = sample(bins, start + rows[j])
                worst = max(own, rounding(bins, earlier))
                wider = SIGMAS * (worst + error)
                first, last, slack = ratio_test(earlier - guess[rows[j]], z, self.prime, wider)
                location = _locate(self, bin, rows[i] - rows[j], first, last)
                if location >= 0 and not vetoed(location, veto):
                    value = z * _entry(self, location, rows[i]).conjugate()
                    left = singleton(self.graph, location, value, own, wider, slack, False)
                    if left.kind == SINGLETON:
                        _claim(self, bins, bin, guess, location, value, 4 * wider)
                        return left
        return nothing()


@dataclasses.dataclass(frozen=True, init=False)
class LeanDesign(Design):
    """A design for exact, complex measurements that needs a fifth of the paper's.

    Row t of a bin asks r_j exp(2πi t j / p) of its coordinates j, for a prime p ≥ n. Any two rows
    from one vector make a ratio test, and passing it proves that they are from one vector. So no
    query is repeated and none is spent on a summation check: m = P M.

    `degree`, `bins` and `rows` are d, M and P, planned where left out. The other arguments are
    those of `NoiselessDesign`. The plan counts on `method="auto"`.
    """

    components: int
    weights: tuple[float, ...]
    rows: int

    kind = "lean"

    def __init__(
        self,
        n: int,
        sparsity: Sparsity,
        components: int | None = None,
        *,
        weights: Sequence[float] | None = None,
        degree: int | None = None,
        bins: int | None = None,
        rows: int | None = None,
        seed: int = 0,
    ) -> None:
        self._describe(n, sparsity, components, weights, seed)
        self._plan(degree=degree, bins=bins, rows=rows)
        if self.rows < 2:
            raise ValueError("rows is 1, but a ratio test takes two; give rows=2 or more")

    def _choose(self, degree: int | None, bins: int | None, rows: int | None) -> tuple[int, ...]:
        usual = sorted({math.ceil(draws / min(self.weights)) for draws in np.arange(8, 33) / 4})
        P = np.array(planning.options(rows, usual))
        Q = theory.lean_probability(self.weights, P[:, None])
        degree, bins, kind = planning.for_peeling(self.sparsities, Q, P, degree, bins)
        return degree, bins, int(P[kind])

    def _layout(self) -> tuple[np.ndarray, int, int]:
        return np.arange(self.rows), -1, 1

    def _make_code(self, graph: Graph) -> LeanCode:
        for p in itertools.count(max(self.n, self.rows, 2)):
            if np.all(p % np.arange(2, math.isqrt(p) + 1)):
                return LeanCode(graph, p, self.rows)
        raise AssertionError

    @property
    def _notes(self) -> int:
        return self.rows
