"""Hold the shares in the board's slots up against the raw measurements of one bin."""

import math

import numpy as np

from .._support.jit import helper, inline, jit
from ..designs.interface import Bins, sample, size
from ..peeling.bits import first, is_single, lowest, only
from ..peeling.board import Board
from ..peeling.shares import GROWTH, compare, exact_tolerance, prediction
from .standard import MOST_QUERIES, Standard

AMBIGUOUS, UNEXPLAINED, MISSING = -1, -2, -3  # the labels that name no slot

# An error in a large ball's value can cancel a small ball, with a chance of about the tolerance
# over the small one's size. So a part colours only balls that are this many tolerances large.
_CLEAR = 50
_ODDS = 1000  # by which one share must be the likeliest, for a noisy sample to get its label

MATCH = np.dtype(  # what `label` finds of one share
    [
        ("readings", "i8"),  # the measurements within tolerance that are nearest to this share
        ("labelled", "i8"),  # those of them that no other share could have made
        # Under noise:
        ("predicted", "f8"),  # for the query at hand
        ("total", "f8"),  # the sum of its readings' residuals
        ("squares", "f8"),  # and of their squares
    ]
)


@inline
def blur(bins: Bins, standard: Standard, board: Board, slot: int) -> tuple[float, float]:
    """The size from which a ball would show in this share, and that from which it is certain to."""
    if bins.noise:
        return standard.blur, standard.blur
    allowed = exact_tolerance(bins, board.shares[slot].variance)
    return GROWTH * allowed, _CLEAR * allowed


@jit
def find_offsets(bins: Bins, board: Board, found: np.ndarray) -> None:
    """Mark each ball that adds the same to two rows of every bin, as an offset does.

    Its sightings in different bins may then all be of one fault.
    """
    if len(board.columns) == 1:  # each bin has columns of its own
        return
    for index in range(len(found)):
        ball, column = board.balls[index], board.columns[index]
        allowed = _CLEAR * exact_tolerance(bins, ball.variance)
        for row in range(len(column)):
            for other in range(row):
                found[index] |= size(ball.value * (column[row] - column[other])) <= allowed


@inline
def is_measured(bins: Bins, standard: Standard, board: Board, bin: int, slot: int) -> bool:
    """Whether some vector's measurements in this bin are those of the share."""
    if bins.noise:
        return _is_measured_under_noise(bins, standard, board, bin, slot)
    met = compare(bins, board, bin, slot)
    # The numbers that agree must have enough digits to rule out luck, in all of a bin's guesses.
    scale = max(size(board.sums[slot, 0]), bins.typical)
    each = exact_tolerance(bins, board.shares[slot].variance) / scale
    luck = 1 + bins.work[0] / len(board.bins)
    for _ in range(min(met, 2) * bins.y.shape[1]):  # a third query may depend on the first two
        luck *= each
    return luck <= standard.risk


@helper
def _is_measured_under_noise(
    bins: Bins, standard: Standard, board: Board, bin: int, slot: int
) -> bool:
    queries, rows = len(bins.asks), board.sums.shape[1]
    by_row = bins.scratch[:rows, 0]  # the missed queries that each row is in
    by_row[:] = 0
    missed = 0
    for query in range(queries):
        predicted = prediction(bins, board, slot, query).real
        count = 0
        for i in range(bins.asks[query, 2], bins.asks[query, 3]):
            count += abs(bins.y[bin * bins.per_bin + i, 0] - predicted) <= standard.window
        if count < standard.quorum:
            missed += 1
            if missed > (1 - MOST_QUERIES) * queries:
                return False
            for row in bins.asks[query, :2]:
                by_row[row] += row >= 0
    if queries == rows:
        return True
    # Two balls can cancel in all rows but one or two. Where rows are also asked in sums, such a row
    # is missed far more often than the others.
    in_each = (2 * queries - rows) / rows
    # Values off the grid spread their misses over many rows, up to 1.5 times the mean in each.
    usual = (1 - MOST_QUERIES) + 1.5 * missed / queries
    worst = 0.0
    for row in range(rows):
        worst = max(worst, by_row[row])
    return worst <= usual * in_each


@inline
def label(
    bins: Bins, standard: Standard, board: Board, bin: int, matches: np.ndarray, labels: np.ndarray
) -> tuple[int, int]:
    """Give each measurement the slot that made it, of as many slots as there are `matches`.

    Call `is_measured` on each slot first, in order.
    Returns how many measurements are unexplained, and how many are missing.
    """
    for match in matches:
        match.readings = match.labelled = 0
        match.total = match.squares = 0.0
    if bins.noise:
        _label_noisy(bins, standard, board, bin, matches, labels)
    unexplained = missing = 0
    for i in range(bins.per_bin):
        fits = board.fits[i] & first(len(matches))
        if fits:
            matches[lowest(fits)].readings += 1
            if not bins.noise:
                labels[i] = lowest(fits) if is_single(fits) else AMBIGUOUS
            matches[lowest(fits)].labelled += labels[i] != AMBIGUOUS
        elif math.isnan(size(sample(bins, bin * bins.per_bin + i))):
            labels[i] = MISSING
            missing += 1
        else:
            labels[i] = UNEXPLAINED
            unexplained += 1
    return unexplained, missing


@helper
def _label_noisy(
    bins: Bins, standard: Standard, board: Board, bin: int, matches: np.ndarray, labels: np.ndarray
) -> None:
    """Leave in `board.fits` the nearest slot, unless outlying. Label it if it leads clearly."""
    lead = 2 * math.log(_ODDS) * bins.noise**2  # in squared distance
    for query in range(len(bins.asks)):
        for slot, match in enumerate(matches):
            match.predicted = prediction(bins, board, slot, query).real
        for i in range(bins.asks[query, 2], bins.asks[query, 3]):
            y = bins.y[bin * bins.per_bin + i, 0]
            nearest = 0
            best = second = math.inf
            for slot, match in enumerate(matches):
                distance = abs(y - match.predicted)
                nearest += (distance < best) * (slot - nearest)
                second = min(second, max(best, distance))
                best = min(best, distance)
            board.fits[i] = 0
            if best <= standard.outlying:
                board.fits[i] = only(nearest)
                labels[i] = nearest if second**2 - best**2 > lead else AMBIGUOUS
                match = matches[nearest]
                match.total += y - match.predicted
                match.squares += best**2
