"""The paper's Algorithm 1 by itself, and the paper's majority vote.

Each decoder takes a design and its measurements, and returns a sparse (L, n) array for `score`.
Nothing checks Algorithm 1's answer here. It is for study: use `decode` on measurements that matter.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from ..decoding import decode, find
from ..designs.binned import BinnedDesign
from ..designs.noiseless import NoiselessDesign
from ..measurements import into_bins
from ..scoring import score

__all__ = [
    "VERSIONS",
    "after_the_judge",
    "algorithm_1",
    "as_printed",
    "majority",
    "with_the_overlap_rule",
]

_Ball = tuple[int, complex]
_Pair = tuple[int, complex, complex]  # a bin, and a consistent pair in it

_TINY = 1e-11  # of the largest measurement: far above rounding, and far below a Gaussian entry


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
                    yield bin, y1, y2  # an empty pair is read at sight, and set aside

    def attempt(self, pair: _Pair, guess: Sequence[_Ball], seek: bool = True) -> bool:
        """Peel a guess. If that leaves nothing or, if `seek`, a singleton, the pair is read."""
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
        for a, b in itertools.pairwise(balls):
            self.groups.merge(a, b)
        return True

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
    """Algorithm 1 in plain Python, as chapter 5 writes it. A pair is set aside once it is read."""
    if not isinstance(design, NoiselessDesign) or design.real:
        raise ValueError("as_printed needs a NoiselessDesign with complex queries")
    into_bins(design, y, None)  # refuses what `decode` would
    state = _Plain(design, np.asarray(y, complex))

    def is_strong_doubleton(pair: _Pair) -> bool:
        guesses = itertools.combinations(state.inside[pair[0]], 2)
        return any(state.attempt(pair, guess, seek=False) for guess in guesses)

    def peels(pair: _Pair, row: int) -> bool:
        guess = [ball for ball in state.inside[pair[0]] if colour.get(ball) == row]
        return bool(guess) and state.attempt(pair, guess)

    unread = [pair for pair in state.pairs if not state.attempt(pair, [])]
    unread = [pair for pair in unread if not is_strong_doubleton(pair)]
    largest = sorted(state.groups.subsets(), key=len, reverse=True)[: design.components]
    giants = [next(iter(group)) for group in largest]
    colour: dict[_Ball, int] = {}
    while True:
        for row, giant in enumerate(giants):
            colour = dict.fromkeys(state.groups.subset(giant), row) | colour
        left = [pair for pair in unread if not any(peels(pair, row) for row in range(len(giants)))]
        if len(left) == len(unread):
            break
        unread = left

    vectors = sparse.dok_array((design.components, design.n), dtype=complex)
    for (j, value), row in colour.items():
        vectors[row, j] += value
    return vectors.tocsr()


def algorithm_1(design: BinnedDesign, y: ArrayLike) -> sparse.csr_array:
    """The same algorithm, compiled, for any design with bins."""
    if not isinstance(design, BinnedDesign):
        raise ValueError("Algorithm 1 needs a design with bins, such as NoiselessDesign")
    run, _ = find(design, into_bins(design, y, None), "paper")
    balls = run.board.found()
    balls = balls[balls["has"] != 0]
    colours = np.log2(balls["has"]).astype(int)  # Algorithm 1 gives a ball a single colour
    values = balls["value"] * run.bins.unit
    return sparse.csr_array((values, (colours, balls["location"])), (design.components, design.n))


def with_the_overlap_rule(design: BinnedDesign, y: ArrayLike) -> sparse.csr_array:
    """Another name for `algorithm_1`."""
    return algorithm_1(design, y)


def after_the_judge(design: BinnedDesign, y: ArrayLike) -> sparse.csr_array:
    """Algorithm 1's answer, as `decode` has checked it: `decode(method="paper").coef`."""
    return decode(design, y, method="paper").coef


#: The decoders, by the labels that they have in the chapters' output files.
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
