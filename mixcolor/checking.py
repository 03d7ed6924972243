"""The final check: hold the coloured balls up against every raw measurement."""

import math

import numpy as np

from ._jit import inline, jit
from .bins import NOISE_WINDOW, SIGMAS, Bins, Code, sample, size
from .board import (
    AHEAD,
    Board,
    clear,
    include,
    look_ahead,
    lowest,
    single,
)


@inline
def lay_out_colours(code: Code, board: Board, bin: int, colours: int) -> None:
    """Put each colour's share of a bin in the slot of its number."""
    for slot in range(colours):
        clear(code, board, slot)
    for member in range(board.bins[bin].balls):
        has = board.balls[board.members[bin, member]].has
        while has:
            include(code, board, bin, member, lowest(has))
            has &= has - 1


@inline
def explain(
    bins: Bins, board: Board, bin: int, slots: int, labels: np.ndarray, stop: int
) -> tuple[int, int, int]:
    """Match each measurement of a bin, up to `stop`, with the slots that predict it.

    Labels it -1 if several do, and -2 if none does. Returns the number unmatched, the number
    present, and the set of slots that matched. Leaves each slot's tolerance in `board.errors`.
    """
    missed, absent, drawn, start = 0, 0, 0, bin * bins.per_bin
    tolerances, predicted = board.errors, bins.scratch
    for slot in range(slots):
        spread = 4 * SIGMAS * (math.sqrt(tolerances[slot]) + bins.floor)
        tolerances[slot] = NOISE_WINDOW * bins.noise if bins.noise else spread
    for query in range(len(bins.asks)):
        _predict(bins, board, query, slots)
        for i in range(bins.asks[query, 2], min(bins.asks[query, 3], stop)):
            y, fitting = sample(bins, start + i), 0
            for slot in range(slots):
                off = abs(y.real - predicted[slot, 0]) + abs(y.imag - predicted[slot, 1])
                fitting |= (off <= tolerances[slot]) << slot
            labels[i], drawn = lowest(fitting) if single(fitting) else -1, drawn | fitting
            if fitting == 0:
                if math.isnan(size(y)):
                    absent += 1
                else:
                    labels[i], missed = -2, missed + 1
    return missed, stop - absent, drawn


@inline
def _predict(bins: Bins, board: Board, query: int, slots: int) -> None:
    row, added = bins.asks[query, 0], bins.asks[query, 1]
    for slot in range(slots):
        z = board.sums[slot, row] + (board.sums[slot, added] if added >= 0 else 0)
        bins.scratch[slot, 0], bins.scratch[slot, 1] = z.real, z.imag


@inline
def _count_noisy(
    bins: Bins, board: Board, bin: int, labels: np.ndarray, counts: np.ndarray
) -> float:
    """Count the labels where the predictions are well apart, and sum the squared residuals."""
    squares, at = 0.0, bins.scratch[:, 0]
    for query in range(len(bins.asks)):
        _predict(bins, board, query, len(counts))
        telling = True
        for slot in range(len(counts)):
            for other in range(slot):
                telling &= abs(at[slot] - at[other]) > 2 * NOISE_WINDOW * bins.noise
        for i in range(bins.asks[query, 2], bins.asks[query, 3] if telling else 0):
            if labels[i] >= 0:
                counts[labels[i]] += 1
                squares += (bins.y[bin * bins.per_bin + i, 0] - at[labels[i]]) ** 2
    return squares


@jit
def final_check(
    code: Code,
    bins: Bins,
    board: Board,
    smallest: float,
    labels: np.ndarray,
    weights: np.ndarray,
) -> tuple[int, int, float]:
    """Label as many measurements as `labels` holds with their colour, and estimate the `weights`.

    Returns the number unexplained beyond each bin's allowance, the number of bins in which
    rounding could hide a ball of size `smallest`, and the root mean square residual.
    """
    unexplained, blind, squares, colours = 0, 0, 0.0, len(weights)
    for bin in range(len(labels) // bins.per_bin):
        look_ahead(board, bin + AHEAD, True)
        lay_out_colours(code, board, bin, colours)
        own = labels[bin * bins.per_bin : (bin + 1) * bins.per_bin]
        missed, _, _ = explain(bins, board, bin, colours, own, bins.per_bin)
        for i in range(len(own) if 0 < missed <= bins.allowance else 0):
            own[i] = max(own[i], -1)
        widest = 0.0
        for slot in range(colours):
            widest = max(widest, board.errors[slot])
        unexplained, blind = (
            unexplained + max(missed - bins.allowance, 0),
            blind + (widest > smallest),
        )
        # Only measurements that tell all colours apart count, or the weights would be biased.
        if bins.noise:
            squares += _count_noisy(bins, board, bin, own, weights)
            continue
        telling = True
        for slot in range(colours):
            for other in range(slot):
                telling &= board.sets[0, slot] != board.sets[0, other]
        for i in range(len(own) if telling else 0):
            weights[max(own[i], 0)] += own[i] >= 0
    counted = 0.0
    for slot in range(colours):
        counted += weights[slot]
    for slot in range(colours):
        weights[slot] /= counted
    return unexplained, blind, math.sqrt(squares / counted) if bins.noise else 0.0
