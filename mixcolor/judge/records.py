"""Bookkeeping on the balls, between the steps of the proof."""

import numpy as np

from .._support.jit import inline, jit
from ..peeling.bits import contains, first, is_single, lowest, only, without_lowest
from ..peeling.board import Board, touch


@jit
def forget_sightings(board: Board) -> None:
    for ball in board.balls[: board.tally[0].balls]:
        ball.sightings = ball.absences = ball.denials = 0
        ball.shared = False


@jit
def reopen(board: Board, afresh: bool, palette: int) -> None:
    """Have the rules look again at the stale bins or, if `afresh`, forget every colour."""
    for bin in range(len(board.bins)):
        if afresh or board.bins[bin].stale:
            board.checks[bin].settled = board.checks[bin].contradicted = False
        if afresh:  # with no ball coloured, the rules can act only if there is no choice
            board.bins[bin].stale = is_single(palette)
    if afresh:
        for ball in board.balls[: board.tally[0].balls]:
            ball.has = ball.lacks = 0


@jit
def touch_open_balls(board: Board, vectors: int) -> bool:
    """Mark stale the bins of each ball that more parts could settle. Returns whether any could."""
    found = False
    for index in range(board.tally[0].balls):
        ball = board.balls[index]
        undecided = first(vectors) & ~(ball.has | ball.lacks)
        if undecided:
            touch(board, index)
            found = True
    return found


@jit
def count_undecided(board: Board, vectors: int) -> int:
    """The believed balls that some colour is not known to have or to lack."""
    count = 0
    for ball in board.balls[: board.tally[0].balls]:
        count += ball.believed and (first(vectors) & ~(ball.has | ball.lacks)) != 0
    return count


@jit
def count_entries(board: Board) -> int:
    """A ball counts once for each of its colours."""
    count = 0
    for ball in board.balls[: board.tally[0].balls]:
        has = ball.has
        while has:
            count += 1
            has = without_lowest(has)
    return count


@jit
def name_as_claimed(board: Board, claims: np.ndarray, counts: np.ndarray) -> None:
    """Rename the colours, each after the claimed one that it shares the most balls with.

    Colours that match no claim get the names that are left, the largest first.
    `counts` is scratch of zeros, of shape (L + 3, L + 1).
    """
    colours = counts.shape[1]
    votes, size, names = counts[:colours], counts[colours], counts[colours + 1]
    for index, claim in enumerate(claims):
        if is_single(board.balls[index].has):
            colour = lowest(board.balls[index].has)
            size[colour] += 1
            if is_single(claim):
                votes[colour, lowest(claim)] += 1
    unnamed = free = first(colours)
    while unnamed:
        best = (-1, 0)
        pair = (0, 0)
        for colour in range(colours):
            for name in range(colours):
                merit = (votes[colour, name], size[colour])
                if contains(unnamed, colour) and contains(free, name) and merit > best:
                    best = merit
                    pair = (colour, name)
        names[pair[0]] = pair[1]
        unnamed &= ~only(pair[0])
        free &= ~only(pair[1])
    for ball in board.balls[: len(claims)]:
        ball.has = _renamed(ball.has, names)
        ball.lacks = _renamed(ball.lacks, names)


@inline
def _renamed(colours: int, names: np.ndarray) -> int:
    renamed = 0
    for colour, name in enumerate(names):
        renamed |= contains(colours, colour) * only(name)
    return renamed
