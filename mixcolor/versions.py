"""Algorithm 1 in three versions, so that a verdict can say which one it is about.

Each takes a design and its measurements, and returns a sparse (L, n) array for `score`.
The first two can be wrong. They are for study; use `decode` on measurements that matter.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from .decoding import decode, find
from .designs.binned import BinnedDesign
from .designs.noiseless import NoiselessDesign
from .measurements import into_bins
from .scoring import score

__all__ = ["VERSIONS", "after_the_judge", "as_printed", "majority", "with_the_overlap_rule"]

_Ball = tuple[int, complex]
_Pair = tuple[int, complex, complex]  # a bin, and a consistent pair in it

_TINY = 1e-11  # of the largest measurement: far above rounding, and far below a Gaussian entry
_ROUNDS = 20  # a sound run needs about five; one that invents balls may never end


class _Plain:
    """The state of chapter 5's plain decoder."""

    def __init__(self, design: NoiselessDesign, y: np.ndarray) -> None:
        self.design = design
        self.tiny = _TINY * abs(y).max()
        self.bins_of = functools.cache(lambda j: design.bins_of([j])[0].tolist())
        self.entries = functools.cache(lambda j: design.queries([j]).data[:2].tolist())
        self.inside: dict[int, list[_Ball]] = defaultdict(list)
        self.groups = DisjointSet()
        self.pairs = list(self._consistent_pairs(y))

    def _consistent_pairs(self, y: np.ndarray) -> Iterator[_Pair]:
        R = self.design.repeats
        for bin, row in enumerate(y.reshape(self.design.bins, -1).tolist()):
            for y1, y2 in itertools.product(set(row[:R]), set(row[R : 2 * R])):
                if y1 and any(abs(y1 + y2 - y3) < self.tiny for y3 in row[2 * R :]):
                    yield bin, y1, y2

    def attempt(self, pair: _Pair, guess: Sequence[_Ball], seek: bool = True) -> bool:
        """Peel a guess. Link it if that leaves nothing or, if `seek`, a singleton. Was that new?"""
        bin, y1, y2 = pair
        for j, value in guess:
            y1 -= value * self.entries(j)[0]
            y2 -= value * self.entries(j)[1]
        balls = list(guess)
        if abs(y1) + abs(y2) >= self.tiny:
            location = self._locate(bin, y1, y2) if seek else None
            if location is None:
                return False
            balls.append(self._remember(location, y1 / self.entries(location)[0]))
        return sum(self.groups.merge(a, b) for a, b in itertools.pairwise(balls)) > 0

    def _locate(self, bin: int, y1: complex, y2: complex) -> int | None:
        if abs(abs(y1) - abs(y2)) >= self.tiny:
            return None
        step = 2 * np.pi / self.design.n
        j = round(np.angle(y2 / y1) / step) % self.design.n
        passes = abs(y2 - y1 * np.exp(1j * step * j)) < self.tiny
        return j if passes and bin in self.bins_of(j) else None

    def _remember(self, j: int, value: complex) -> _Ball:
        for known in self.inside[self.bins_of(j)[0]]:
            if known[0] == j and abs(known[1] - value) < self.tiny:
                return known
        self.groups.add((j, value))
        for bin in self.bins_of(j):
            self.inside[bin].append((j, value))
        return j, value


def as_printed(design: NoiselessDesign, y: ArrayLike) -> sparse.csr_array:
    """The paper's text, taken at its word: every pair is tried, and every guess that passes counts.

    It is chapter 5's `mixed_coloring` with `refuse_overlap=False`, and as slow.
    """
    if not isinstance(design, NoiselessDesign) or design.real:
        raise ValueError("as_printed needs a NoiselessDesign with complex queries")
    into_bins(design, y, None)  # refuses what `decode` would
    state = _Plain(design, np.asarray(y, complex))
    for pair in state.pairs:
        state.attempt(pair, [])
    for pair in state.pairs:
        for two in itertools.combinations(state.inside[pair[0]], 2):
            state.attempt(pair, two, seek=False)
    largest = sorted(state.groups.subsets(), key=len, reverse=True)[: design.components]
    giants = [next(iter(group)) for group in largest]
    for _ in range(_ROUNDS):
        progress = False
        for pair, giant in itertools.product(state.pairs, giants):
            guess = [ball for ball in state.inside[pair[0]] if state.groups.connected(ball, giant)]
            progress |= bool(guess) and state.attempt(pair, guess)
        if not progress:
            break
    vectors = sparse.dok_array((design.components, design.n), dtype=complex)
    for row, giant in enumerate(giants):
        for j, value in state.groups.subset(giant):
            vectors[row, j] += value
    return vectors.tocsr()


def with_the_overlap_rule(design: BinnedDesign, y: ArrayLike) -> sparse.csr_array:
    """The package's compiled Algorithm 1, which avoids the overlap trap, with no judge after it."""
    if not isinstance(design, BinnedDesign):
        raise ValueError("Algorithm 1 needs a design with bins, such as NoiselessDesign")
    run, _ = find(design, into_bins(design, y, None), "paper")
    balls = run.board.found()
    balls = balls[balls["has"] != 0]
    colours = np.log2(balls["has"]).astype(int)  # Algorithm 1 gives a ball a single colour
    values = balls["value"] * run.bins.unit
    return sparse.csr_array((values, (colours, balls["location"])), (design.components, design.n))


def after_the_judge(design: BinnedDesign, y: ArrayLike) -> sparse.csr_array:
    """What the judge lets through of that answer. This is `decode(method="paper").coef`."""
    return decode(design, y, method="paper").coef


#: The versions, by the names that the book gives them.
VERSIONS = {
    "as printed": as_printed,
    "with the overlap rule": with_the_overlap_rule,
    "after the judge": after_the_judge,
}


def majority(answers: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """The paper's vote: each entry is what over half of the answers say, and zero is a vote too.

    Each answer's rows are first matched to those of the fullest answer.

    >>> runs = [[[1, 2, 0]], [[1, 0, 0]], [[1, 2, 9]]]
    >>> majority([sparse.csr_array(run) for run in runs]).toarray()
    array([[1, 2, 0]])
    """
    fullest = max(answers, key=lambda answer: answer.nnz)
    used = np.unique(np.concatenate([answer.indices for answer in answers]))
    votes = np.array([a[score(a, fullest).order][:, used].toarray() for a in answers])
    middle = np.sort(votes, axis=0)[len(votes) // 2]  # a majority includes the middle vote
    won = 2 * np.isclose(votes, middle, atol=0).sum(axis=0) > len(votes)
    rows, places = np.nonzero(won * middle)
    return sparse.csr_array((middle[rows, places], (rows, used[places])), fullest.shape)
