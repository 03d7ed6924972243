"""Fit the values of all entries to all noisy measurements at once, by EM."""

import math
from collections.abc import Sequence

import numpy as np

from .._support.jit import inline, jit
from ..designs.interface import Bins, Code, pause
from ..peeling.bits import contains, lowest, only
from ..peeling.board import Board, Run, ball_at, board_of
from ..peeling.shares import column_of, lay_out_colours, prediction
from .matching import is_measured
from .standard import Standard, allowed_error, sigmas, standard_for

_STRAY = math.exp(-(4.0**2) / 2)  # a sample 4σ from every prediction is as likely to be a stray
_MOST_STEPS = 12  # a cap only: from the values that peeling found, EM settles in two or three
_SETTLED = 0.02  # in σ: a step of half the usual standard error

# Sums over one vector's samples, each weighted by the chance that the vector made it.
_SUMS = np.dtype(
    [
        ("slope", "f8"),  # of the log likelihood
        ("curvature", "f8"),
        ("information", "f8"),  # less than the curvature, where the samples' colours are in doubt
    ]
)


def refit(runs: Sequence[Run]) -> list[Run]:
    """The same runs on new boards, which hold each entry as a ball of its own, with the best value.

    Entries whose value the measurements do not fix to within the declared σ get no colour.
    """
    design, bins, board = runs[0]
    L = design.components
    colours, indices = np.nonzero(board.found()["has"] >> np.arange(L)[:, None] & 1)
    balls = board.found()[indices]
    balls["has"] = 1 << colours
    runs = [run._replace(board=board_of(run.design, balls)) for run in runs]

    # The columns are nearly orthogonal. So each value takes its own Newton step, and its variance
    # is the inverse of its own information.
    weights = np.full(L, 1 / L)
    for _ in range(_MOST_STEPS):
        totals = np.zeros(len(balls), _SUMS)
        drawn = np.ones(L)
        for run in runs:
            design, bins, board = run
            standard = standard_for(run)
            scratch = np.empty((L, len(bins.asks)), _SUMS)
            _expectation(design.code, bins, standard, board, weights, scratch, totals, drawn)
        weights = drawn / drawn.sum()
        step = totals["slope"] / np.where(totals["curvature"] > 0, totals["curvature"], np.inf)
        balls["value"] += step
        if abs(step).max(initial=0) < _SETTLED * bins.noise:
            break

    with np.errstate(divide="ignore"):
        balls["variance"] = 1 / np.maximum(totals["information"], 0)
    margin = sigmas(standard.risk / max(len(balls), 1)) * np.sqrt(balls["variance"])
    balls["has"][(margin > allowed_error(design)) | (abs(balls["value"]) < standard.blur / 2)] = 0
    return runs


@jit
def _expectation(
    code: Code,
    bins: Bins,
    standard: Standard,
    board: Board,
    weights: np.ndarray,
    by_query: np.ndarray,
    totals: np.ndarray,
    drawn: np.ndarray,
) -> None:
    """Share the samples out among the colours. Add to each ball's `totals`, and to `drawn`."""
    for bin in range(code.graph.bins):
        pause(bins, bin)
        lay_out_colours(code, board, bin, len(weights))
        measured = 0  # a colour that lacks a ball in this bin would only mislead
        for colour in range(len(weights)):
            if is_measured(bins, standard, board, bin, colour):
                measured |= only(colour)
        for query in range(len(bins.asks)):
            _share_out(bins, board, bin, query, weights, by_query[:, query])
            for colour in range(len(weights)):
                if contains(measured, colour):
                    drawn[colour] += by_query[colour, query].curvature * bins.noise**2
        for member in range(board.bins[bin].members):
            has = ball_at(board, bin, member).has
            if has & measured:
                index = board.members[bin, member]
                own = board.columns[column_of(code, board, bin, index)]
                for query, sums in enumerate(by_query[lowest(has)]):
                    row, added = bins.asks[query, 0], bins.asks[query, 1]
                    entry = own[row].real + (own[added].real if added >= 0 else 0.0)
                    totals[index].slope += entry * sums.slope
                    totals[index].curvature += entry**2 * sums.curvature
                    totals[index].information += entry**2 * sums.information


@inline
def _share_out(
    bins: Bins, board: Board, bin: int, query: int, weights: np.ndarray, out: np.ndarray
) -> None:
    """For each colour, the sums over one query's samples."""
    likelihood, z = bins.scratch[:, 0], bins.scratch[:, 1]
    for sums in out:
        sums.slope = sums.curvature = sums.information = 0.0
    for i in range(bins.asks[query, 2], bins.asks[query, 3]):
        y = bins.y[bin * bins.per_bin + i, 0]
        total = _STRAY / len(weights)
        for c in range(len(weights)):
            z[c] = (y - prediction(bins, board, c, query).real) / bins.noise
            near = abs(z[c]) < 6  # any further, it is a stray by 20,000 to 1
            likelihood[c] = weights[c] * math.exp(-(z[c] ** 2) / 2) if near else 0.0
            total += likelihood[c]
        for c, sums in enumerate(out):
            if likelihood[c]:
                share = likelihood[c] / total
                sums.slope += share * z[c] / bins.noise
                sums.curvature += share / bins.noise**2
                sums.information += share * (1 - (1 - share) * z[c] ** 2) / bins.noise**2
