"""The two decoders, as sequences of stages."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import peeling
from .bins import Bins
from .board import FULL, Board, new_board
from .design import Design
from .diagnosis import Answer
from .measurements import into_bins
from .proof import may_hide_a_vector, prove
from .recovery import Recovery, Stage
from .verdict import conclude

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
    result = run(design, y, method, precision)
    return _under_louder_noise(result, y, method) if design._refits else result


def _under_louder_noise(result: Recovery, y: ArrayLike, method: str) -> Recovery:
    """Noise above the declared level passes for small entries, so decode again at its own level."""
    declared = design = cast(Any, result.design)
    if not result.noise > 1.2 * design.noise:
        return result
    while 1.2 * design.noise < result.noise <= declared.smallest / 2:
        design = dataclasses.replace(declared, noise=result.noise)
        result = run(design, y, method, None)
    noise = result.noise if result.noise > design.noise else design.noise
    found = f"the noise is about {noise:.2g}, not {declared.noise:g}"
    if result.complete and result.noise <= 1.2 * design.noise:
        message = f"{result.message[:-1]}, though {found}."
        return dataclasses.replace(result, message=message, design=declared)
    bins, unit, missing = into_bins(declared, y, None)
    nothing = Answer(declared, bins, new_board(declared, 16), unit, missing)
    message = f"Recovered nothing that is certain, since {found}; plan a design for that noise."
    result = conclude(nothing, result.history, method)
    return dataclasses.replace(result, complete=False, message=message, noise=noise)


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
    capacity, stages = (
        sum(design.sparsities) * 9 // 8 + 16,
        _stronger if method == "auto" else _paper,
    )
    while True:
        board, history = new_board(design, capacity), []
        peeling.prepare_all(design._code, bins)
        for name, coloured in stages(design, bins, board):
            balls, parts, full = board.tally.tolist()
            if full:
                break
            history.append(Stage(name, balls, coloured, parts))
            if watch:
                watch(history, board, unit)
        else:
            break
        capacity *= 2  # more non-zeros than planned

    answer = Answer(design, bins, board, unit, missing)
    result = conclude(answer, tuple(history), method)
    if result.complete or (kept := _retreat(answer, result, method)) is None:
        return result
    history[-1] = history[-1]._replace(coloured=kept)
    if watch:
        watch(history, board, unit)
    return conclude(answer, tuple(history), method)


def _retreat(answer: Answer, result: Recovery, method: str) -> int | None:
    """Take back the colours that an incomplete result casts doubt on.

    Returns the balls that stay coloured, or None if there is no such doubt.
    """
    design, bins, board = answer[:3]
    balls, coloured, unexplained = board.found(), None, result.unexplained / len(bins.y)
    if unexplained > 0.05 and may_hide_a_vector(design, bins, board):
        _, coloured = prove(design, bins, board, paper=method == "paper", eliminate=False)
    # A few balls can be linked falsely by the equal entries of a vector that has not shown.
    # Continuous values can also be misread, and then it seems as if one had.
    unseen = coloured is not None and unexplained > 2 / 3
    misread = design._refits and balls["denials"].max(initial=0) >= design.components
    if (unseen or misread) and np.count_nonzero(balls["has"]) < 16:
        balls["has"] = balls["lacks"] = coloured = 0
    return coloured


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
    yield "proof of colours", 0 if board.tally[FULL] else prove(design, bins, board, paper=True)[1]


def _stronger(design: Design, bins: Bins, board: Board) -> _Steps:
    """Peel without colours, colour, and let the colours guide whatever peeling is left.

    Groups make guesses few, but an equal entry fuses two of them. The later rounds do without.
    """
    code = design._code
    peeling.peel(code, bins, board, peeling.GROUPS, 1)
    yield "peeling", 0
    while True:
        colours, coloured = prove(design, bins, board)
        yield "colouring", coloured
        if not np.count_nonzero(bins.unread):
            return
        new = peeling.peel(code, bins, board, peeling.OPEN_BALLS, colours)
        if not new and not board.tally[FULL]:
            return
        yield "peeling", coloured
