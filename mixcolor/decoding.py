"""The two decoders, as sequences of stages."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checking, colouring, peeling
from .bins import Bins
from .board import FULL, Board, new_board
from .design import Design
from .measurements import into_bins
from .recovery import Recovery, Stage
from .verdict import Answer, allowance, conclude, undecided

_Steps = Iterator[tuple[str, int]]  # each stage's name, and the balls coloured by then


def decode(
    design: Design, y: ArrayLike, *, method: str = "auto", precision: float | None = None
) -> Recovery:
    """Recover the vectors behind the measurements `y` of a design.

    Parameters
    ----------
    design : the design whose queries were asked.
    y : one number a measurement, in the design's order; NaN marks a missing one.
    method : "paper" for Algorithm 1; "auto" for the stronger decoder, which is not in the paper.
    precision : the relative rounding error of `y`; by default inferred from its digits.

    >>> import mixcolor as mc
    >>> design = mc.NoiselessDesign(n=10**6, sparsity=200)
    >>> truth = mc.random_mixture(10**6, sparsity=200, rng=1)
    >>> result = mc.decode(design, mc.simulate(design, truth, rng=2))
    >>> result.complete, mc.score(result, truth).exact
    (True, True)
    """
    return run(design, y, method, precision)


def run(
    design: Design,
    y: ArrayLike,
    method: str,
    precision: float | None,
    watch: Callable[[list[Stage], Board, float], Any] | None = None,
) -> Recovery:
    """`decode`, calling `watch` after each stage."""
    if not isinstance(design, Design):
        raise TypeError(f"design must be a design such as NoiselessDesign, not {type(design)}")
    if method not in ("auto", "paper"):
        raise ValueError(f"method is {method!r}; give 'auto' or 'paper'")
    bins, unit, missing = into_bins(design, y, precision)
    capacity = sum(design.sparsities) * 9 // 8 + 16
    while True:
        board, history = new_board(design, capacity), []
        peeling.prepare_all(design._code, bins)
        for name, coloured in (_stronger if method == "auto" else _paper)(design, bins, board):
            balls, parts, full = board.tally.tolist()
            if full:
                break
            history.append(Stage(name, balls, coloured, parts))
            if watch:
                watch(history, board, unit)
        if not board.tally[FULL]:
            return conclude(Answer(design, bins, board, unit, missing), tuple(history), method)
        capacity *= 2  # more non-zeros than planned


def _paper(design: Design, bins: Bins, board: Board) -> _Steps:
    """Algorithm 1. It takes Assumption 1 and L on trust, so its colours are then proved."""
    code, L = design._code, design.components
    peeling.peel(code, bins, board, peeling.SINGLETONS, 1)
    yield "singletons", 0
    peeling.peel(code, bins, board, peeling.DOUBLETONS, 1)
    yield "strong doubletons", 0
    giants = np.empty(L, np.int64)
    peeling.giant_components(board, giants)
    yield "giant components", peeling.colour_giants(board, giants)
    while peeling.peel(code, bins, board, peeling.COLOURS, L):
        yield "peeling", peeling.colour_giants(board, giants)
    if not board.tally[FULL]:
        claimed = board.found()["has"].copy()
        _colour(design, bins, board)
        colouring.keep_agreed(board, claimed, np.zeros((L, L + 1), np.int64))
    yield "proof of colours", _coloured(board)


def _stronger(design: Design, bins: Bins, board: Board) -> _Steps:
    """Peel without colours, colour, and let the colours guide whatever peeling is left.

    Groups make guesses few, but an equal entry fuses two of them. The later rounds do without.
    """
    code = design._code
    peeling.peel(code, bins, board, peeling.GROUPS, 1)
    yield "peeling", 0
    while True:
        colours = _colour(design, bins, board)
        yield "colouring", _coloured(board)
        if not bins.unread.any():
            return
        if not peeling.peel(code, bins, board, peeling.OPEN_BALLS, colours):
            return
        yield "peeling", _coloured(board)


def _coloured(board: Board) -> int:
    return int(np.count_nonzero(board.found()["has"]))


def _colour(design: Design, bins: Bins, board: Board) -> int:
    """Colour what can be proved. Returns the number of colours, with any for an unknown vector."""
    colours = _colour_parts(design, bins, board)
    # One number is proof of a share only if it has digits to spare, or two dimensions.
    telling = not bins.noise and (design.dtype.kind == "c" or bins.precision + bins.floor < 1e-12)
    while telling and undecided(board.found(), design.components).any():
        labels, stop = np.empty(bins.per_bin, np.int8), design._witnesses.stop or bins.per_bin
        if not checking.adopt(design._code, bins, board, colours, stop, labels):
            break
        colours = _colour_parts(design, bins, board)
    return colours


def _colour_parts(design: Design, bins: Bins, board: Board) -> int:
    code, L, spare = design._code, design.components, allowance(design)
    census, labels = np.zeros(L + 2, np.int64), np.empty(bins.per_bin, np.int8)
    colouring.survey(board, census)
    counts = census.tolist()
    if bins.noise and 10 * counts[L + 1] < counts[L]:
        counts[L + 1] = 0  # the odd false part, and no further vector
    shown = max([1] + [parts for parts, count in enumerate(counts) if count])
    eliminate = checking.no_other_vector(code, bins, board, shown, spare, labels)
    while True:
        vectors = shown if eliminate else max(shown, L)
        doubted, odds = colouring.colour(board, vectors, eliminate), np.empty((vectors, 2))
        weight = min(*design.weights, 1 / vectors)
        while checking.weigh(code, bins, board, vectors, weight, spare, labels, odds):
            doubted = colouring.colour(board, vectors, eliminate)
        if doubted <= len(board.found()) * 0.4:
            break
        colouring.survey(board, census)  # contradictions everywhere: assume less, or give up
        if not eliminate:
            break
        eliminate = False
    if vectors < L:
        board.found()["lacks"] |= -1 << vectors
    return vectors + (not eliminate)
