"""The proof of colours: confirm parts, count the vectors, and colour, until nothing is added."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from ..peeling.board import Run
from . import colouring, parts, records
from .account import Account, blank_account
from .standard import FAULTY, standard_for

# The planned number of vectors is taken on trust once a further one, as frequent as the others,
# would have shown with this chance. A smaller number must be proved at the judge's own error rate.
_WOULD_HAVE_SHOWN = 0.99


class Count(NamedTuple):
    vectors: int
    certain: bool  # whether a further vector is ruled out, as colouring by elimination needs

    @property
    def palette(self) -> int:
        return (1 << (self.vectors + (not self.certain))) - 1


def prove_colours(runs: Sequence[Run], *, trusting: bool = True) -> tuple[Count, list[Account]]:
    """Replace the balls' colours by those that can be proved. The runs share their balls.

    The colours that the balls come with only suggest shares to try. The accounts are of those.
    Unless `trusting`, a further vector is never ruled out.
    """
    accounts = [blank_account(run) for run in runs]
    records.forget_sightings(runs[0].board)
    for run, account in zip(runs, accounts, strict=True):
        parts.confirm(run.design.code, run.bins, standard_for(run), run.board, account)
    count = None
    while True:
        believe(runs, parts.FEWEST_SIGHTINGS)
        before, count = count, _count_vectors(runs, trusting)
        for run in runs:
            records.reopen(run.board, count != before, count.palette)
        if count.vectors > runs[0].design.components + 1:
            break  # there may be any number more, so no ball is private and none is coloured
        _colour(runs, count)

        # The colours, as they now stand, may suggest parts that settle more balls.
        gained = 0
        for run, account in zip(runs, accounts, strict=True):
            design, bins, board = run
            if records.touch_open_balls(board, count.vectors):
                standard = standard_for(run)
                gained += parts.confirm_more(design.code, bins, standard, board, account.matches)
        if gained <= 0:
            break
    if count.vectors < runs[0].design.components:
        runs[0].board.found()["lacks"] |= -1 << count.vectors  # so few are counted only if certain
    return count, accounts


def believe(runs: Sequence[Run], sightings: int) -> None:
    """Believe the balls with at least this many sightings, if those cannot be chance."""
    design, bins, board = runs[0]
    pairs = parts.coincidences(len(board.balls), design.degree, design.bins)
    parts.believe(design.code.graph, bins, standard_for(runs[0]), board, pairs, sightings)


def _count_vectors(runs: Sequence[Run], trusting: bool) -> Count:
    count = _fewest_vectors(runs)
    if trusting:
        return count
    # Where few bins can be read, the count may be too low, and rule 3 rests on it. So it is at
    # least the planned one, and a ball that every vector omits is a sign of one more.
    vectors = max(count.vectors, runs[0].design.components)
    more = any(colouring.shows_more(run.board, vectors) for run in runs)
    return Count(vectors + more, False)


def _fewest_vectors(runs: Sequence[Run]) -> Count:
    """The fewest that leave no more than faults unexplained, where a further one would show."""
    L = runs[0].design.components
    counts = np.zeros((2, L + 2), np.int64)
    for run in runs:
        parts.census(run.board, counts[0], counts[1])
    seen, further = counts.tolist()
    for v in range(1, L + 2):
        weight = 1 / (v + 1)  # of a further vector that is as frequent as the others
        if seen[v] and further[v] <= min(FAULTY, weight / 2) * seen[v]:
            unnoticed = bdtr(float(further[v]), seen[v], weight)
            if v >= L:
                return Count(v, bool(unnoticed <= 1 - _WOULD_HAVE_SHOWN))
            if unnoticed <= standard_for(runs[0]).risk:
                return Count(v, True)
    # Much is left over. It is put down to outliers only if it shows no parts, and is under a
    # quarter of a further vector's weight, since the bins that can be read understate it.
    v = L + 1 if seen[L + 1] else L
    return Count(v + (further[v] > seen[v] / (v + 1) / 4), False)


def _colour(runs: Sequence[Run], count: Count) -> None:
    """Apply the rules, name colours and weigh odds in turn, until none adds anything."""
    board = runs[0].board
    vectors, palette = count.vectors, count.palette
    risk = standard_for(runs[0]).risk
    each = 1.0
    scratch = np.empty((vectors, 4), np.int64)
    while True:
        _spread(runs, count)
        if any(colouring.name_a_colour(run.board, vectors) for run in runs):
            continue
        undecided = records.count_undecided(board, vectors)
        if not undecided:
            break
        each = min(each, risk / undecided / vectors)  # for one decision
        if not colouring.settle_by_odds(board, vectors, palette, each, scratch):
            break
    colouring.one_value_a_location(board)


def _spread(runs: Sequence[Run], count: Count) -> None:
    if len(runs) == 1:
        colouring.spread(runs[0].board, count.vectors, count.palette)
        return
    learnt = True
    while learnt:  # what one run teaches of a ball is news in every other
        learnt = False
        for run in runs:
            run.board.bins["stale"] = True
            learnt |= colouring.spread(run.board, count.vectors, count.palette)
