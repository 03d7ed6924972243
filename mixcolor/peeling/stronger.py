"""The stronger decoder of chapter 11, which is not in the paper. It peels without colours."""

from collections.abc import Callable, Iterator

import numpy as np

from .._support.jit import helper, inline, jit
from ..designs.interface import Bins, Code
from .algorithm1 import colour_giants, find_giant_components
from .bits import contains, first, lowest, next_of_same_size, only, without_lowest
from .board import AHEAD, WIDEST, Board, Run, ball_at, look_ahead_if_due, reach
from .guessing import guess_and_check, prepare_all
from .shares import BASE, GUESS, add_member, add_shares, clear, lay_out_groups, lay_out_members

_MOST_GROUPS = 3  # in a guess. Groups merge as peeling goes on, so more are seldom needed.
_MOST_IN_A_BIN = 600  # guesses at one visit: all subsets of nine balls, or triples of fifteen
_FEW_UNREAD = 0.1  # of the bins; with more, the largest groups are a poor guess at the colours

# No input may make a decode take more than about 20 times its usual work.
_MOST_OVERALL = 400  # guesses per bin and vector; the hardest real signals need about 200
_MOST_COLOURINGS = 6  # each takes half of a usual decode; the hardest real signals need three


def budget(run: Run) -> int:
    """The guesses after which the decoder gives up."""
    return _MOST_OVERALL * run.design.bins * run.design.components


def stronger_decoder(run: Run, colour: Callable[[Run], int]) -> Iterator[str]:
    """Work on the board, and yield the name of each stage as it ends.

    Groups make guesses few, but an equal entry fuses two of them. So if peeling stalls, it goes on
    by colours. `colour(run)` works those out, and returns how many there are.
    """
    design, bins, board = run
    prepare_all(design.code, bins)
    peel(design.code, bins, board, 0, budget(run))
    yield "peeling"
    # Noise leaves a few bins unread that hold nothing new. A missed ball leaves nearly d.
    idle = design.degree // 2 if bins.noise else 0
    if np.count_nonzero(bins.unread) <= max(_FEW_UNREAD * design.bins, idle):
        giants = np.empty(design.components, np.int64)  # a guess at the colours, for the judge
        find_giant_components(board, giants)
        colour_giants(board, giants, False)
    for _ in range(_MOST_COLOURINGS):
        if np.count_nonzero(bins.unread) <= idle or bins.work[0] >= budget(run):
            return
        colours = colour(run)
        yield "colouring"
        if not peel(design.code, bins, board, colours, budget(run)):
            return
        yield "peeling"


@jit
def peel(code: Code, bins: Bins, board: Board, colours: int, most: int) -> bool:
    """Guess by colours or, if there are none, by groups. Returns whether any guess was right.

    Rounds go on in the bins that have gained a ball, until one over all bins finds nothing.
    """
    tally = board.tally[0]
    start = tally.parts
    everywhere = True
    while True:
        before = tally.parts
        if everywhere:
            for state in board.bins:
                state.stale = True
        for bin in range(code.graph.bins):
            look_ahead_if_due(bins, board, bin + AHEAD)
            if bins.unread[bin] and board.bins[bin].stale:
                if tally.full or bins.work[0] >= most:
                    return True
                board.bins[bin].stale = False
                _visit(code, bins, board, bin, colours)
        stalled = tally.parts == before
        if stalled and everywhere:
            return tally.parts > start
        everywhere = stalled


@inline
def _visit(code: Code, bins: Bins, board: Board, bin: int, colours: int) -> None:
    blank_tried = False
    for colour in range(max(colours, 1)):
        if colours:
            choices = _lay_out_colour(code, board, bin, colour)
            # Colours that know nothing of this bin would all make the same guesses.
            if choices == reach(board, bin):
                if blank_tried:
                    continue
                blank_tried = True
        else:
            clear(code, board, BASE)
            choices = lay_out_groups(code, board, bin)
        _try_subsets(code, bins, board, bin, choices, WIDEST if colours else _MOST_GROUPS)


@helper
def _lay_out_colour(code: Code, board: Board, bin: int, colour: int) -> int:
    """The base is what a colour has, and the choices are the balls that it may have. How many?"""
    clear(code, board, BASE)
    choices = 0
    for member in range(reach(board, bin)):
        ball = ball_at(board, bin, member)
        if contains(ball.has, colour):
            add_member(code, board, bin, member, BASE)
        elif not contains(ball.lacks, colour):
            lay_out_members(code, board, bin, only(member), choices)
            choices += 1
    return choices


@inline
def _try_subsets(code: Code, bins: Bins, board: Board, bin: int, choices: int, most: int) -> None:
    """Guess the base with each subset of up to `most` of the choices, until the bin is read."""
    limit = bins.work[0] + _MOST_IN_A_BIN
    for step in range(min(choices, most) + 1):
        # One choice comes before none: confirming a ball is cheaper than finding it again.
        count = 1 - step if step < 2 and choices else step
        subset = first(count)
        while subset <= first(choices):
            if not bins.unread[bin] or bins.work[0] >= limit:
                return
            guess = BASE
            rest = subset
            while rest:
                add_shares(code, board, guess, lowest(rest), GUESS)
                guess = GUESS
                rest = without_lowest(rest)
            guess_and_check(code, bins, board, bin, guess, True)
            if count == 0:
                break
            subset = next_of_same_size(subset)
