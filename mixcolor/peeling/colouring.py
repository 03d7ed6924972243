"""From parts to colours, by the three rules of chapter 11. This may guess, since the judge checks.

1. A part is not of a colour that lacks one of its balls, or that has a ball which it omits.
2. A part with one colour left is that colour's share: the colour has its balls, and lacks the
   bin's others.
3. A ball that all vectors but one omit in one bin is *private*: at most one colour has it.

A faulty part would mislead the rules, so each part only votes. Shapes: P parts and S balls.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.jit import jit
from ..recovery import Entries
from .bits import contains
from .board import WIDEST, Run

_CLEAR = 25  # blurs; a smaller ball may have been taken into a part, or left out, by rounding
_SEEDS = 5  # bins to start from, where the parts hang together badly
_RARE = 0.05  # a further part that shows in fewer of the bins is put down to faults
_LIKELY = 0.5  # less than any one part's vote
_MOST_ROUNDS = 200  # a cap only, for votes that swing; the rules cross a graph in a few dozen


class Parts(NamedTuple):
    bins: np.ndarray  # (P,), in order
    holds: sparse.csr_array  # (P, S)
    omits: sparse.csr_array  # (P, S): the bin's other balls

    def most_in_a_bin(self, marks: sparse.csr_array) -> np.ndarray:
        """For each ball, the most parts of one bin that hold it, or that omit it."""
        part, ball = marks.nonzero()
        shape = self.bins.max(initial=0) + 1, marks.shape[1]
        counts = sparse.csc_array((marks.data, (self.bins[part], ball)), shape)
        return counts.max(axis=0).toarray().ravel()


def _counted_off(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (i, j) with j below counts[i]."""
    i = np.repeat(np.arange(len(counts)), counts)
    return i, np.arange(len(i)) - (counts.cumsum() - counts)[i]


def parts_in(run: Run, chosen: np.ndarray) -> Parts:
    """The parts of the chosen bins, as arrays."""
    _, bins, board = run
    balls = board.found()
    which, number = _counted_off(board.bins["parts"][chosen])
    bin = chosen[which]
    part, member = _counted_off(np.minimum(board.bins["members"][bin], WIDEST))
    ball = board.members[bin[part], member]
    held = board.parts[bin, number][part] >> member & 1 == 1

    clear = is_credible(run)[ball]
    if not bins.noise:
        clear &= abs(balls["value"])[ball] > _CLEAR * board.blurs[bin, number][part]

    def matrix(marks: np.ndarray) -> sparse.csr_array:
        starts = part[marks].searchsorted(np.arange(len(bin) + 1))
        ones = np.ones(starts[-1], np.float32)
        return sparse.csr_array((ones, ball[marks].astype(int), starts), (len(bin), len(balls)))

    return Parts(bin, matrix(clear & held), matrix(clear & ~held))


def fewest_sightings(run: Run) -> int:
    """Under noise and with no grid, a ball that only one part holds may be a trick of chance."""
    return min(2, run.design.degree) if run.bins.noise and not run.design.step else 0


def is_credible(run: Run) -> np.ndarray:
    return run.board.found()["sightings"] >= fewest_sightings(run)


def colour_afresh(run: Run) -> None:
    """Start from a bin with a part of each vector, and spread."""
    design, _, board = run
    parts = parts_in(run, np.arange(design.bins))
    best = np.zeros((0, len(board.found())))
    for start, private in _seeds(parts, board.bins["parts"], design.components):
        best = max(best, _spread(parts, start, private), key=lambda votes: np.sum(votes > 0))
        if (best > 0).any(axis=0).mean() > 1 - 1 / (2 * design.components):
            break  # under half a vector is left
    _paint(run, best)


def _seeds(parts: Parts, counts: np.ndarray, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The first votes, and the private balls. Fewer vectors are tried if the last is rare."""
    if not parts.holds.nnz:
        return
    denials, holders = parts.most_in_a_bin(parts.omits), parts.most_in_a_bin(parts.holds)
    for L in range(most, 0, -1):
        private = (denials >= L - 1) & (holders <= 1)
        merits = np.bincount(parts.bins, np.minimum(parts.holds @ private, 3), len(counts))
        merits = (counts == L) * (1 + merits)
        for seed in np.argsort(-merits)[: min(_SEEDS, np.count_nonzero(merits))]:
            own = np.flatnonzero(parts.bins == seed)
            yield (parts.holds[own] - parts.omits[own]).toarray(), private
        if np.count_nonzero(counts >= L) > _RARE * np.count_nonzero(counts >= L - 1):
            return


def colour_the_rest(run: Run) -> None:
    """Keep the colours, and look only at the bins of the balls that have none."""
    design, _, board = run
    has = board.found()["has"]
    loose = np.flatnonzero((has == 0) & is_credible(run))
    holds = has >> np.arange(design.components)[:, None] & 1
    votes = design.degree * (2.0 * holds - 1) * (has != 0)  # no part can outvote these
    if len(loose):
        parts = parts_in(run, np.unique(board.edges[loose]))
        votes = _spread(parts, votes, has != 0)
    _paint(run, votes)


def _spread(parts: Parts, start: np.ndarray, private: np.ndarray) -> np.ndarray:
    """The votes (colours, S) once the rules add no more: above 0 it has a ball, below it lacks."""
    signs = (parts.holds - parts.omits).T
    votes = start
    for _ in range(_MOST_ROUNDS):
        has = votes > 0
        lacks = (votes < 0) | private & has.any(axis=0) & ~has
        possible = parts.holds @ lacks.T + parts.omits @ has.T == 0  # (P, colours)
        sure = possible & (possible.sum(axis=1, keepdims=True) == 1)
        before, votes = votes, start + (signs @ sure).T
        if (np.sign(votes) == np.sign(before)).all():
            break
    # Where the rules are silent, guess. A private ball goes to the colour that can most often have
    # it, and any other to each colour whose possible parts mostly hold it.
    often = (parts.holds.T @ possible).T * ~lacks
    best = (often > 0) & (often.argmax(axis=0) == np.arange(len(has))[:, None])
    likely = (votes == 0) & np.where(private, best, (signs @ possible).T > 0)
    # A colour that knows little would seem to share every ball.
    likely &= likely.sum(axis=1, keepdims=True) <= has.sum(axis=1, keepdims=True)
    return np.where(votes, votes, np.where(lacks, -1, _LIKELY * likely))


def _paint(run: Run, votes: np.ndarray) -> None:
    balls, bits = run.board.found(), 1 << np.arange(len(votes))
    balls["has"] = bits @ (votes >= 1)
    balls["lacks"] = bits @ (votes < 0)
    balls["likely"] = bits @ (votes == _LIKELY)


def candidates(run: Run) -> tuple[Entries, np.ndarray]:
    """The coloured balls as whole vectors, and the ball of each entry."""
    L, balls = run.design.components, run.board.found()
    listed = np.empty((2, L * len(balls)), int)
    count = _list_entries(balls, balls["location"].argsort(), L, fewest_sightings(run), listed)
    rows, ball = listed[0, :count], listed[1, :count]
    values = balls["value"][ball]
    values = values.real if run.bins.noise else values
    return Entries(rows, balls["location"][ball], values, np.sqrt(balls["variance"][ball])), ball


@jit
def _list_entries(
    balls: np.ndarray, by_location: np.ndarray, L: int, fewest: int, listed: np.ndarray
) -> int:
    """Fill `listed` with the row and the ball of each entry. Returns their number."""
    count = 0
    for row in range(L):
        location = sightings = -1
        for index in by_location:
            ball = balls[index]
            if not contains(ball.has | ball.likely, row) or ball.sightings < fewest:
                continue
            # A vector has one value at a place. Of twins, it gets the one sighted more often.
            if ball.location != location or ball.sightings > sightings:
                count += ball.location != location
                listed[0, count - 1], listed[1, count - 1] = row, index
                location, sightings = ball.location, ball.sightings
    return count
