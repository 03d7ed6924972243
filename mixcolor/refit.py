"""Fit the values of all entries to all noisy measurements at once. Not in the paper."""

import math

import numpy as np

from ._jit import jit
from .bins import BLUR, Bins, Code
from .board import Board, entries, lowest
from .checking import lay_out_colours
from .design import Design

_STRAY = math.exp(-(4.0**2) / 2)  # a sample 4σ from every prediction is as likely a stray


@jit
def _expectation(
    code: Code,
    bins: Bins,
    board: Board,
    weights: np.ndarray,
    noise: float,
    rows: np.ndarray,
    totals: np.ndarray,
    drawn: np.ndarray,
) -> float:
    """Share the samples out among the colours, and return the noise that is left.

    Adds to `totals`, per ball: the slope of the fit, its curvature, and the information in the
    samples, which is less than the curvature where their colours are in doubt. Adds each
    colour's samples to `drawn`.
    """
    colours, squares, mass, shares = len(weights), 0.0, 0.0, bins.scratch
    for bin in range(code.graph.bins):
        lay_out_colours(code, board, bin, colours)
        rows[:] = 0
        for row in range(len(bins.asks)):
            for i in range(bins.asks[row, 2], bins.asks[row, 3]):
                y, total = bins.y[bin * bins.per_bin + i, 0], _STRAY / colours
                for c in range(colours):
                    z = (y - board.sums[c, row].real) / noise
                    shares[c, 0] = weights[c] * math.exp(-z * z / 2) if abs(z) < 5.5 else 0.0
                    shares[c, 1], total = z, total + shares[c, 0]
                for c in range(colours):
                    if shares[c, 0]:
                        share, z = shares[c, 0] / total, shares[c, 1]
                        rows[c, row, 0] += share * z * noise
                        rows[c, row, 1] += share
                        rows[c, row, 2] += share * (1 - (1 - share) * z * z)
                        rows[c, row, 3] += share * (z * noise) ** 2
        fitting = 0  # a colour that misses many rows lacks a ball here, and would only mislead
        for c in range(colours):
            hit = 0
            for row in range(len(bins.asks)):
                hit += rows[c, row, 1] > 0.1
            if hit >= 0.7 * len(bins.asks):
                fitting |= 1 << c
                for row in range(len(bins.asks)):
                    squares, mass = squares + rows[c, row, 3], mass + rows[c, row, 1]
                    drawn[c] += rows[c, row, 1]
        for member in range(board.bins[bin].balls):
            ball = board.members[bin, member]
            if board.balls[ball].has & fitting:
                c = lowest(board.balls[ball].has)
                own = board.columns[entries(code, board, bin, ball)]
                for row in range(len(own)):
                    totals[ball, 0] += own[row].real * rows[c, row, 0]
                    totals[ball, 1] += own[row].real ** 2 * rows[c, row, 1]
                    totals[ball, 2] += own[row].real ** 2 * rows[c, row, 2]
    return math.sqrt(squares / mass) if mass else math.nan


def refit(design: Design, bins: Bins, board: Board) -> float:
    """Joint least squares by EM, in place. Drops what the data does not support; returns σ.

    Each ball must have one colour. The columns are nearly orthogonal, so each value takes its own
    Newton step, and its variance is the inverse of its own information.
    """
    balls, noise, L = board.found(), bins.noise, design.components
    weights, rows = np.full(L, 1 / L), np.empty((L, design._rows, 4))
    for _ in range(12):
        totals, drawn = np.zeros((len(balls), 3)), np.ones(L)
        left = _expectation(design._code, bins, board, weights, noise, rows, totals, drawn)
        weights = drawn / drawn.sum()
        step = totals[:, 0] / np.maximum(totals[:, 1], 1e-9)
        balls["value"] += step
        if math.isnan(left):
            break
        before, noise = noise, float(np.clip(left, bins.noise / 100, bins.noise * 4))
        if abs(step).max(initial=0) < 0.02 * noise and abs(noise / before - 1) < 0.03:
            break
    balls["variance"] = noise**2 / np.maximum(totals[:, 2], 1e-9)
    supported = (balls["variance"] < (bins.noise / 5) ** 2) & (
        abs(balls["value"]) > BLUR * bins.noise / 2
    )
    balls["has"][~supported] = 0
    return left
