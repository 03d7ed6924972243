"""The decoder's working memory: the balls found so far, and the parts that they make up.

A *ball* is a location with a value. A *part* is a set of balls proved to be one vector's exact
share of one bin. Sets of a bin's balls, and sets of colours, are bit masks.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ._jit import inline, jit, prefetch
from .bins import Code, column, height, size
from .design import Design
from .graph import bins_of

WIDEST = 62  # balls of one bin that can take part in guesses
AHEAD = 6  # bins between the one that is loaded and the one that is read
BALLS, PARTS, FULL = 0, 1, 2  # the tallies

_BALL = np.dtype(
    [
        ("value", "c16"),
        ("variance", "f8"),
        ("location", "i8"),
        ("has", "i8"),  # the colours known to hold this ball
        ("lacks", "i8"),  # the colours known not to
        ("group", "i4"),  # union-find: the parent, or for a root minus the group's size
        ("evidence", "f4"),
        ("leeway", "f4"),  # how far off, relatively, an unseen small ball could have put its value
        ("denials", "i1"),  # the most vectors seen to lack it in one bin
        ("claim", "i1"),  # the colour that Algorithm 1 gave it, or -1
        ("twin", "?"),  # whether another ball has the same location
        ("doubted", "?"),  # whether it lies in a bin that contradicts the colouring
    ],
    align=True,
)
_BIN = np.dtype(
    [("balls", "u4"), ("parts", "u1"), ("stale", "?"), ("settled", "?"), ("twins", "?")], align=True
)
_PART = np.dtype([("holds", "i8"), ("omits", "i8"), ("blur", "f8")])


class Board(NamedTuple):
    balls: np.ndarray
    edges: np.ndarray  # each ball's bins
    columns: np.ndarray  # each ball's entries, if the same in every bin; else one scratch row
    bins: np.ndarray
    members: np.ndarray  # each bin's balls
    parts: np.ndarray  # each bin's parts
    tally: np.ndarray
    # Scratch space for one bin: sets of its balls, what each adds to each row, and with what error.
    sets: np.ndarray
    sums: np.ndarray
    errors: np.ndarray

    def found(self) -> np.ndarray:
        return self.balls[: self.tally[BALLS]]


def _aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """Records that each lie in one cache line."""
    raw = np.empty((count + 1) * dtype.itemsize, np.uint8)
    return raw[-raw.ctypes.data % dtype.itemsize :][: count * dtype.itemsize].view(dtype)


def new_board(design: Design, balls: int) -> Board:
    """An empty board for about this many balls. `tally[FULL]` says if it proved too small."""
    mean, rows = balls * design.degree / design.bins, design._rows
    width = min(balls, int(mean + 6.5 * math.sqrt(mean)) + 4)
    parts = design.components + (3 if design._noise else 1)
    return Board(
        _aligned(balls, _BALL) if balls > 4000 else np.empty(balls, _BALL),
        np.empty((balls, design.degree), np.uint32),
        np.empty((balls if design._same_in_every_bin else 1, rows), complex),
        np.zeros(design.bins, _BIN),
        np.empty((design.bins, width), np.uint32),
        np.empty((design.bins, parts), _PART),
        np.zeros(3, np.int64),
        np.empty((3, 128), np.int64),
        np.empty((128, rows), complex),
        np.empty(128),
    )


@inline
def lowest(mask: int) -> int:
    return trailing_zeros(mask)  # type: ignore[call-arg]


@inline
def single(mask: int) -> bool:
    return mask != 0 and mask & (mask - 1) == 0


@inline
def reach(board: Board, bin: int) -> int:
    """How many of a bin's balls a mask can name."""
    return min(board.bins[bin].balls, WIDEST)


@inline
def root(board: Board, ball: int) -> int:
    balls, top = board.balls, ball
    while balls[top].group >= 0:
        top = balls[top].group
    if top != ball:
        balls[ball].group = top
    return top


@inline
def unite(board: Board, a: int, b: int) -> None:
    balls, a, b = board.balls, root(board, a), root(board, b)
    if a != b:
        if balls[a].group > balls[b].group:
            a, b = b, a
        balls[a].group += balls[b].group
        balls[b].group = a


@inline
def touch(board: Board, ball: int) -> None:
    """Ask for another look at each of a ball's bins."""
    for i in range(board.edges.shape[1]):
        board.bins[board.edges[ball, i]].stale = True


@inline
def look_ahead(board: Board, bin: int, columns: bool) -> None:
    """Start loading the balls of a bin that is about to be visited."""
    if bin < len(board.bins) and len(board.balls) > 4000:
        for member in range(board.bins[bin].balls):
            prefetch(board.balls, board.members[bin, member])
            if columns:
                prefetch(board.columns, board.members[bin, member])


@inline
def mark_twins(board: Board, bin: int, location: int) -> None:
    for member in range(board.bins[bin].balls):
        ball = board.members[bin, member]
        if board.balls[ball].location == location:
            board.balls[ball].twin = True
            for i in range(board.edges.shape[1]):
                board.bins[board.edges[ball, i]].twins = True


@inline
def clashes(board: Board, bin: int, members: int) -> bool:
    """Whether a set has two balls at one location, as no vector has."""
    while members:
        ball = board.balls[board.members[bin, lowest(members)]]
        members &= members - 1
        rest = members if ball.twin else 0
        while rest:
            if board.balls[board.members[bin, lowest(rest)]].location == ball.location:
                return True
            rest &= rest - 1
    return False


@inline
def entries(code: Code, board: Board, bin: int, ball: int) -> int:
    """The row of `board.columns` with a ball's entries in a bin."""
    if len(board.columns) > 1:
        return ball
    column(code, bin, board.balls[ball].location, board.columns[0])
    return 0


@inline
def clear(code: Code, board: Board, slot: int) -> None:
    board.sets[0, slot], board.errors[slot] = 0, 0.0
    for row in range(height(code)):
        board.sums[slot, row] = 0


@inline
def include(code: Code, board: Board, bin: int, member: int, slot: int) -> None:
    """Add a bin's ball number `member` to the set in a slot of the scratch space."""
    ball = board.members[bin, member]
    value, own = board.balls[ball].value, board.columns[entries(code, board, bin, ball)]
    board.sets[0, slot] |= (member < WIDEST) << min(member, WIDEST)
    board.errors[slot] += board.balls[ball].variance
    for row in range(height(code)):
        board.sums[slot, row] += value * own[row]


@jit
def add_ball(code: Code, board: Board, location: int, value: complex, variance: float) -> None:
    new = board.tally[BALLS]
    if new == len(board.balls):
        board.tally[FULL] = 1
        return
    board.tally[BALLS] += 1
    ball = board.balls[new]
    ball.value, ball.variance, ball.location = value, variance, location
    ball.has, ball.lacks, ball.group, ball.evidence, ball.denials = 0, 0, -1, 0, 0
    ball.leeway = 0
    ball.claim, ball.twin, ball.doubted = -1, False, False
    bins_of(code.graph, location, board.edges[new])
    for i in range(code.graph.degree):
        prefetch(board.bins, board.edges[new, i])
        prefetch(board.members, board.edges[new, i])
    if len(board.columns) > 1:
        column(code, 0, location, board.columns[new])
    for i in range(code.graph.degree):
        bin = board.edges[new, i]
        state = board.bins[bin]
        if state.balls == board.members.shape[1]:
            board.tally[FULL] = 1
            return
        board.members[bin, state.balls] = new
        state.balls += 1
        state.stale = True


class Stock(NamedTuple):
    coloured: int  # balls
    entries: int  # a ball counts once for each of its colours
    undecided: int  # balls that are believed, yet neither known to be in some colour nor not to be
    unconfirmed: int  # balls that are not believed
    doubted: int
    colours: int  # the set of those in use
    smallest: float  # the least size of a coloured ball


@jit
def _stock(balls: np.ndarray, tally: np.ndarray, L: int) -> tuple:
    coloured, entries, undecided, doubted, colours, smallest = 0, 0, 0, 0, 0, math.inf
    every, unconfirmed = (1 << L) - 1, 0
    for ball in balls[: tally[BALLS]]:
        undecided += (ball.has | ball.lacks) & every != every and ball.evidence >= 1
        unconfirmed += ball.evidence < 1
        doubted, colours, has = doubted + ball.doubted, colours | ball.has, ball.has
        if has:
            coloured, smallest = coloured + 1, min(smallest, size(ball.value))
        while has:
            entries, has = entries + 1, has & (has - 1)
    return coloured, entries, undecided, unconfirmed, doubted, colours, smallest


def take_stock(board: Board, components: int) -> Stock:
    return Stock._make(_stock(board.balls, board.tally, components))


@jit
def _add_all(
    code: Code, board: Board, locations: np.ndarray, values: np.ndarray, variances: np.ndarray
) -> None:
    for i in range(len(locations)):
        add_ball(code, board, locations[i], values[i], variances[i])


def board_of(
    design: Design,
    starts: np.ndarray,
    locations: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> Board:
    """A board that holds the entries of a CSR array as coloured balls, and no parts."""
    capacity, has = len(locations) + 16, np.repeat(1 << np.arange(len(starts) - 1), np.diff(starts))
    while True:
        board = new_board(design, capacity)
        _add_all(design._code, board, locations.astype(np.int64), values + 0j, errors**2)
        if not board.tally[FULL]:
            balls = board.found()
            balls["has"], balls["lacks"], balls["evidence"] = has, ~has, 1
            return board
        capacity *= 2
