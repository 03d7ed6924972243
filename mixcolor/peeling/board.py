"""The board: the balls found so far, and the parts that they make up.

A *ball* is a location with a value. A *part* is the set of balls that one vector has in one bin.
A bin's balls are its *members*, numbered from 0 in the order in which they came.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._support.bundle import Bundle
from .._support.jit import helper, inline, jit, prefetch
from ..designs.binned import BinnedDesign
from ..designs.graph import bins_of
from ..designs.interface import Bins, Code, column

WIDEST = 62  # members that a set can name: the bits of a word, with room to carry
SLOTS = WIDEST + 3  # for shares: one for each member or colour, and three to work in
AHEAD = 8  # bins between the one that is being loaded from memory and the one that is read
SAME = 8.0  # standard errors within which two values are one; such errors are only estimates
_HUGE_PAGE = 2**21
_CACHED = 4000  # balls that stay in the processor's cache without help

BALL = np.dtype(
    [
        ("value", "c16"),
        ("variance", "f8"),
        ("has", "i8"),  # the colours that hold this ball
        ("lacks", "i8"),  # the colours that are known not to
        ("location", "i8"),
        ("group", "i4"),  # union-find: the parent or, for a root, minus the group's size
        ("twin", "?"),  # whether another ball has the same location
        # The judge's:
        ("believed", "?"),
        ("shared", "?"),  # whether two parts of one bin hold it
        ("denials", "i1"),  # the most parts of one bin that omit it
        ("sightings", "i4"),  # the bins in which a part holds it
        ("absences", "i4"),  # the closed bins in which every part omits it
    ]
)
_BIN = np.dtype(
    [
        ("members", "i4"),
        ("parts", "i1"),
        ("stale", "?"),  # whether a member has changed since the last look
    ],
    align=True,
)
_CHECK = np.dtype(
    [
        ("present", "i4"),  # the measurements that are not missing
        ("closed", "?"),  # whether its parts explain them all
        ("settled", "?"),  # whether the rules of colouring have nothing more to do here
        ("contradicted", "?"),  # whether it has a part that no colour can own
    ]
)
_PART = np.dtype(
    [
        ("members", "i8"),
        # The judge's:
        ("holds", "i8"),  # those that are large enough to take its colour
        ("omits", "i8"),  # the other members that would have shown, had it held them
        ("readings", "i4"),  # the measurements that it explains
    ]
)
_SHARE = np.dtype(
    [
        ("members", "i8"),
        ("variance", "f8"),
        ("group", "i8"),  # if it is a group's share, the group's root
    ]
)
_TALLY = np.dtype([("balls", "i8"), ("parts", "i8"), ("full", "?")], align=True)


@dataclass(frozen=True, eq=False)
class Board(Bundle):
    balls: np.ndarray
    edges: np.ndarray  # each ball's bins
    columns: np.ndarray  # each ball's entries, if the same in every bin; else one row of scratch
    bins: np.ndarray
    members: np.ndarray  # each bin's balls
    parts: np.ndarray  # each bin's parts
    checks: np.ndarray  # what the judge has found of each bin
    tally: np.ndarray  # one record
    shares: np.ndarray  # scratch: in each slot, a set of one bin's members
    sums: np.ndarray  # scratch: what each of those sets adds to each row of the bin
    fits: np.ndarray  # scratch: for each measurement of the bin, the set of slots that predict it
    labels: np.ndarray  # scratch: for each, the one slot that made it
    proposals: np.ndarray  # scratch: sets of the bin's members

    def found(self) -> np.ndarray:
        return self.balls[: self.tally.item()[0]]


class Run(NamedTuple):
    """A design, its measurements, and what has been found in them."""

    design: BinnedDesign
    bins: Bins
    board: Board


def _zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An array that will be read at random. A large one starts on a huge page of memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE / 2:
        return np.zeros(shape, dtype)
    raw = np.zeros(size + 2 * _HUGE_PAGE, np.uint8)  # NumPy asks for huge pages from 4 MB on
    return raw[-raw.ctypes.data % _HUGE_PAGE :][:size].view(dtype).reshape(shape)


def new_board(design: BinnedDesign, capacity: int) -> Board:
    """An empty board for this many balls. Its tally says `full` if that proves too few."""
    layout = design.layout
    mean = capacity * design.degree / design.bins
    width = min(capacity, int(mean + 6.5 * math.sqrt(mean)) + 4)  # Poisson: 1 bin in 1e8 is fuller
    return Board(
        _zeros((capacity,), BALL),
        np.empty((capacity, design.degree), np.uint32),
        _zeros((capacity if layout.same_in_every_bin else 1, layout.height), complex),
        _zeros((design.bins,), _BIN),
        np.empty((design.bins, width), np.uint32),
        np.empty((design.bins, design.components + 1), _PART),  # one for a further vector
        np.zeros(design.bins, _CHECK),
        np.zeros(1, _TALLY),
        np.empty(SLOTS, _SHARE),
        np.empty((SLOTS, layout.height), complex),
        np.empty(layout.per_bin, np.int64),
        np.empty(layout.per_bin, np.int8),
        np.empty(4 * SLOTS, np.int64),  # its parts, its groups, and two for each colour
    )


def balls_of(coef: sparse.csr_array, errors: np.ndarray) -> np.ndarray:
    """The entries of L vectors as coloured balls. Equal entries make one ball, of many colours."""
    rows = np.repeat(np.arange(coef.shape[0]), np.diff(coef.indptr))
    order = np.lexsort((coef.data.real + coef.data.imag / math.pi, coef.indices))
    locations, values, errors = coef.indices[order], coef.data[order], errors[order]
    new = np.ones(len(order), bool)
    apart = abs(np.diff(values)) > SAME * np.hypot(errors[1:], errors[:-1])
    new[1:] = (np.diff(locations) != 0) | apart

    balls = np.zeros(new.sum(), BALL)
    balls["location"] = locations[new]
    balls["value"] = values[new]
    balls["variance"] = errors[new] ** 2
    balls["group"] = -1
    np.bitwise_or.at(balls["has"], np.cumsum(new) - 1, 1 << rows[order])
    _, place, count = np.unique(balls["location"], return_inverse=True, return_counts=True)
    balls["twin"] = count[place] > 1
    return balls


def board_of(design: BinnedDesign, balls: np.ndarray) -> Board:
    """A board that holds these very records, not copies, and no parts."""
    capacity = len(balls) + 2  # a single row of `columns` would be scratch
    while True:
        board = replace(new_board(design, capacity), balls=balls)
        _place_all(design.code, board)
        if not board.tally["full"][0]:
            return board
        capacity *= 2


@jit
def _place_all(code: Code, board: Board) -> None:
    for _ in range(len(board.balls)):
        _place_next(code, board)


@helper
def add_ball(code: Code, board: Board, location: int, value: complex, variance: float) -> None:
    tally = board.tally[0]
    if tally.balls == len(board.balls):
        tally.full = True
        return
    ball = board.balls[tally.balls]
    ball.location = location
    ball.value = value
    ball.variance = variance
    ball.group = -1
    _place_next(code, board)


@inline
def _place_next(code: Code, board: Board) -> None:
    """Make the next ball a member of each of its bins."""
    tally = board.tally[0]
    index = tally.balls
    tally.balls += 1
    ball = board.balls[index]
    edges = board.edges[index]
    bins_of(code.graph, ball.location, edges)
    for bin in edges:
        prefetch(board.bins, bin)
        prefetch(board.members, bin)
    if len(board.columns) > 1:
        column(code, 0, ball.location, board.columns[index])
    for bin in edges:
        state = board.bins[bin]
        if state.members == board.members.shape[1]:
            tally.full = True
            return
        board.members[bin, state.members] = index
        state.members += 1
        state.stale = True


@inline
def reach(board: Board, bin: int) -> int:
    """How many of a bin's members a set can name."""
    return min(board.bins[bin].members, WIDEST)


@inline
def ball_at(board: Board, bin: int, member: int) -> np.recarray:
    return board.balls[board.members[bin, member]]


@inline
def touch(board: Board, index: int) -> None:
    """Ask for another look at each of a ball's bins."""
    for bin in board.edges[index]:
        board.bins[bin].stale = True


@inline
def look_ahead(bins: Bins, board: Board, bin: int) -> None:
    """Start loading all that a visit to this bin will read, if the board is too large to cache."""
    if bin + AHEAD < len(board.bins) and len(board.balls) > _CACHED:
        prefetch(board.members, bin + AHEAD)  # for the next step of looking ahead
        prefetch(board.parts, bin)
        for i in range(
            0, min(bins.per_bin, 12), 4
        ):  # three cache lines; the processor then goes on
            prefetch(bins.y, bin * bins.per_bin + i)
        for member in range(board.bins[bin].members):
            prefetch(board.balls, board.members[bin, member])
            prefetch(board.columns, board.members[bin, member])


@inline
def look_ahead_if_due(bins: Bins, board: Board, bin: int) -> None:
    """The same in a round that visits only the stale bins with something unread."""
    if bin + AHEAD < len(board.bins):
        prefetch(board.members, bin + AHEAD)
        if bins.unread[bin] and board.bins[bin].stale:
            look_ahead(bins, board, bin)


@inline
def root(board: Board, index: int) -> int:
    """The ball that stands for this one's *group*: the balls linked to it through parts."""
    top = index
    while board.balls[top].group >= 0:
        top = board.balls[top].group
    if top != index:
        board.balls[index].group = top
    return top


@inline
def unite(board: Board, a: int, b: int) -> None:
    balls = board.balls
    a, b = root(board, a), root(board, b)
    if a != b:
        if balls[a].group > balls[b].group:
            a, b = b, a
        balls[a].group += balls[b].group
        balls[b].group = a
