"""Decide what the colouring may assume, and run it until the measurements can add no more."""

import numpy as np

from . import checking, colouring, evidence
from .bins import Bins
from .board import Board, Stock, take_stock
from .design import Design


def prove(
    design: Design, bins: Bins, board: Board, *, paper: bool = False, eliminate: bool = True
) -> tuple[int, int]:
    """Colour what can be proved; if `paper`, only what Algorithm 1 coloured too.

    Returns the number of colours, with any for an unknown vector, and of coloured balls.
    """
    L, labels = design.components, np.empty(bins.per_bin, np.int8)
    vectors, trusted, stock = _colour(design, bins, board, labels, eliminate)
    while not bins.noise and (stock.undecided or stock.unconfirmed):
        # One number is proof of a share only if it has two dimensions, or digits to spare.
        every = design.dtype.kind == "c" or bins.precision + bins.floor < 1e-12
        stop = design._witnesses.stop or bins.per_bin
        if not evidence.adopt(design._code, bins, board, vectors, stop, every, labels):
            break
        if trusted and colouring.survey(board, np.zeros(L + 2, np.int64), False) <= vectors:
            stock = _spread(design, bins, board, labels, vectors, True)
            if not stock.doubted:
                continue  # the new parts only added to what was known
        vectors, trusted, stock = _colour(design, bins, board, labels, eliminate)
    if vectors < L:
        board.found()["lacks"] |= -1 << vectors
    if paper:
        colouring.keep_agreed(board, np.zeros((L, L + 1), np.int64))
        stock = take_stock(board, L)
    return vectors + (not trusted), stock.coloured


def _colour(
    design: Design, bins: Bins, board: Board, labels: np.ndarray, eliminate: bool
) -> tuple[int, bool, Stock]:
    """Colour afresh. Returns the vectors assumed, and whether no other is thought possible."""
    code, L = design._code, design.components
    census = np.zeros(L + 2, np.int64)
    shown = colouring.survey(board, census, True)
    if shown > L and census[L + 1] < census[L] / (10 if bins.noise else 200):
        shown = L  # the odd false part, and no further vector
    eliminate = eliminate and evidence.no_other_vector(code, bins, board, shown, labels)
    while True:
        vectors = shown if eliminate else max(shown, L)
        stock = _spread(design, bins, board, labels, vectors, eliminate)
        if stock.doubted <= stock.coloured * (0.4 if bins.noise else 0.1):
            return vectors, eliminate, stock
        colouring.survey(board, census, True)  # contradictions everywhere: assume less, or give up
        if not eliminate:
            return vectors, False, take_stock(board, vectors)
        eliminate = False


def _spread(
    design: Design, bins: Bins, board: Board, labels: np.ndarray, vectors: int, eliminate: bool
) -> Stock:
    """Apply the rules of proof and the weighing of chances in turn."""
    while True:
        colouring.colour(board, vectors, eliminate)
        stock = take_stock(board, vectors)
        if not stock.undecided:
            return stock
        weights, odds = _weights(design, bins, board, vectors), np.empty((vectors, 2))
        if not evidence.weigh(design._code, bins, board, vectors, weights, labels, odds):
            return stock


def may_hide_a_vector(design: Design, bins: Bins, board: Board) -> bool:
    """Whether over 5% of the measurements are of shares that are still unknown."""
    labels = np.empty(bins.per_bin, np.int8)
    unknown = evidence.strangers(design._code, bins, board, design.components, labels)
    return unknown > len(bins.y) / 20


def _weights(design: Design, bins: Bins, board: Board, vectors: int) -> np.ndarray:
    """A low estimate of each colour's weight. The design's own may be wrong."""
    labels, weights = np.empty(min(design.bins, 20_000) * bins.per_bin, np.int8), np.zeros(vectors)
    unexplained, _, _ = checking.final_check(design._code, bins, board, 0.0, labels, weights)
    planned = min(*design.weights, 1 / vectors)
    if not unexplained and not weights.min() > 0:  # some colour is empty, or has no vector
        return np.full(vectors, planned)
    return np.nan_to_num(weights) * (1 - unexplained / len(labels))
