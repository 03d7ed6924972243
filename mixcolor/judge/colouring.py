"""From parts to colours, by the three rules of chapter 11.

Each ball keeps the colours known to hold it, and those known to lack it.

1. A part is not of a colour that lacks one of its balls, or that has a ball which it omits.
2. A part with one colour left is that colour's share: the colour has its balls, and lacks the
   bin's others.
3. A ball that all vectors but one omit in one bin is *private*: at most one colour has it.

None needs Assumption 1, so equal entries are safe. The *palette* is the set of colours that a part
may have. Where a further vector cannot be ruled out, it has one more colour, for "some other
vector". Only private balls can exclude that colour, so nothing is then coloured by elimination.
"""

import numpy as np

from .._support.jit import heed_signals, inline, jit, prefetch
from ..peeling.bits import contains, first, is_single, lowest, only, without_lowest
from ..peeling.board import AHEAD, Board, ball_at, reach, root, touch

_SAMPLE = 2000  # bins from which a rate is estimated; more would not change a decision


@inline
def possible_colours(board: Board, bin: int, i: int, palette: int) -> int:
    """Rule 1, for part i of a bin."""
    part = board.parts[bin, i]
    for member in range(reach(board, bin)):
        ball = ball_at(board, bin, member)
        palette &= ~ball.lacks if contains(part.holds, member) else palette
        palette &= ~ball.has if contains(part.omits, member) else palette
    return palette


@inline
def _paint(board: Board, bin: int, i: int, colour: int, vectors: int) -> None:
    """Rule 2, for part i of a bin. `colour` is a set of one."""
    part = board.parts[bin, i]
    for member in range(reach(board, bin)):
        has = colour if contains(part.holds, member) else 0
        lacks = colour if contains(part.omits, member) else 0
        _learn(board, board.members[bin, member], has, lacks, vectors)


@inline
def _is_private(ball: np.recarray, vectors: int) -> bool:
    """Rule 3. A ball that was seen in two vectors is not private, whatever a faulty bin says."""
    return ball.denials >= vectors - 1 and not ball.shared


@inline
def _learn(board: Board, index: int, has: int, lacks: int, vectors: int) -> None:
    ball = board.balls[index]
    if ((has & ~ball.has) | (lacks & ~ball.lacks)) and ball.believed:
        ball.has |= has
        ball.lacks |= ~has if has and _is_private(ball, vectors) else lacks
        touch(board, index)


@inline
def _usable(board: Board, bin: int, i: int) -> bool:
    """A part is of no use if it holds a ball that is not believed."""
    members = board.parts[bin, i].members
    usable = True
    while members:
        usable &= ball_at(board, bin, lowest(members)).believed
        members = without_lowest(members)
    return usable


@jit
def spread(board: Board, vectors: int, palette: int) -> bool:
    """Apply the rules in the stale bins, until none is left. Returns whether they added any."""
    rounds = 0
    while True:
        any_stale = False
        heed_signals()  # type: ignore[call-arg]
        for bin in range(len(board.bins)):
            _look_ahead(board, bin + AHEAD)
            if board.bins[bin].stale:
                any_stale = True
                board.bins[bin].stale = False
                if not board.checks[bin].settled:
                    _apply_rules(board, bin, vectors, palette)
        if not any_stale:
            return rounds > 1
        rounds += 1


@inline
def _look_ahead(board: Board, bin: int) -> None:
    if bin + AHEAD < len(board.bins) and not board.checks[bin].settled:
        prefetch(board.members, bin + AHEAD)
        if board.bins[bin].stale:
            prefetch(board.parts, bin)
            for member in range(board.bins[bin].members):
                prefetch(board.balls, board.members[bin, member])


@inline
def _apply_rules(board: Board, bin: int, vectors: int, palette: int) -> None:
    check = board.checks[bin]
    check.settled = True
    for i in range(board.bins[bin].parts):
        if not _usable(board, bin, i):
            continue
        possible = possible_colours(board, bin, i, palette)
        if is_single(possible) and possible <= first(vectors):
            _paint(board, bin, i, possible, vectors)
        elif possible:
            check.settled = False
        elif board.parts[bin, i].holds:
            check.contradicted = True


@jit
def name_a_colour(board: Board, vectors: int) -> bool:
    """Give the next colour to a vector that is certainly none of those named, if there is one."""
    named = 0
    for index in range(board.tally[0].balls):
        named |= board.balls[index].has
    if named == first(vectors):
        return False
    colour = only(lowest(~named))

    seed = -1
    best = (0, 0)
    for index in range(board.tally[0].balls):
        ball = board.balls[index]
        if ball.believed and _is_private(ball, vectors) and ball.lacks & (named | colour) == named:
            merit = (-board.balls[root(board, index)].group, ball.sightings)
            if merit > best:  # a private ball of the largest group reaches furthest
                seed = index
                best = merit
    if seed >= 0:
        _learn(board, seed, colour, 0, vectors)
        return True

    for bin in range(len(board.bins)):
        for i in range(board.bins[bin].parts):
            filled = board.parts[bin, i].holds != 0 and _usable(board, bin, i)
            if filled and possible_colours(board, bin, i, named | colour) == colour:
                _paint(board, bin, i, colour, vectors)
                return True
    return False


@jit
def settle_by_odds(
    board: Board, vectors: int, palette: int, risk: float, counts: np.ndarray
) -> bool:
    """Decide by chance what the rules leave open. Returns whether anything was decided.

    Take a closed bin. If every part that could be a colour's holds a ball, then the colour has the
    ball, or was never drawn there; likewise if none does. Once the colour cannot plausibly have
    gone undrawn in so many bins, that decides. `counts` is scratch, of shape (vectors, 4).
    """
    drawn, undrawn, with_it, without_it = counts[:, 0], counts[:, 1], counts[:, 2], counts[:, 3]
    _count_draws(board, palette, drawn, undrawn)
    degree = board.edges.shape[1]
    decided = False
    for index in range(board.tally[0].balls):
        ball = board.balls[index]
        undecided = first(vectors) & ~(ball.has | ball.lacks)
        if not (undecided and ball.believed):
            continue
        with_it[:] = 0
        without_it[:] = 0
        silent = degree  # bins that are not closed, in any of which the colour may have been drawn
        for bin in board.edges[index]:
            if _is_in_order(board, bin):
                silent -= 1
                could_hold, could_omit = _could(board, bin, index, palette)
                for colour in range(vectors):
                    with_it[colour] += contains(could_hold & ~could_omit, colour)
                    without_it[colour] += contains(could_omit & ~could_hold, colour)
        has = lacks = 0
        for colour in range(vectors):
            absence = (undrawn[colour] + 1) / (drawn[colour] + undrawn[colour] + 2)  # Laplace's
            k = with_it[colour] + without_it[colour]
            chance = 1.0  # that it went undrawn in some k of the k + silent bins
            for i in range(1, k + 1):
                chance *= absence * (silent + i) / i
            if contains(undecided, colour) and chance <= risk:
                if without_it[colour] == 0:
                    has |= only(colour)
                elif with_it[colour] == 0:
                    lacks |= only(colour)
        if has | lacks:
            ball.has |= has
            ball.lacks |= lacks
            touch(board, index)
            decided = True
    return decided


@inline
def _is_in_order(board: Board, bin: int) -> bool:
    in_order = board.checks[bin].closed and not board.checks[bin].contradicted
    for i in range(board.bins[bin].parts):
        in_order &= _usable(board, bin, i)
    return in_order


@inline
def _count_draws(board: Board, palette: int, drawn: np.ndarray, undrawn: np.ndarray) -> None:
    """For each colour, the closed bins in which it certainly was drawn, and certainly was not."""
    drawn[:] = 0
    undrawn[:] = 0
    for bin in range(0, len(board.bins), 1 + len(board.bins) // _SAMPLE):
        if board.checks[bin].closed:
            certain = possible = 0
            for i in range(board.bins[bin].parts):
                colours = possible_colours(board, bin, i, palette)
                possible |= colours
                certain |= colours if is_single(colours) else 0
            for colour in range(len(drawn)):
                drawn[colour] += contains(certain, colour)
                undrawn[colour] += not contains(possible, colour)


@inline
def _could(board: Board, bin: int, index: int, palette: int) -> tuple[int, int]:
    """The colours that could own a part of this bin with the ball, and one without it."""
    itself = 0
    for member in range(reach(board, bin)):
        if board.members[bin, member] == index:
            itself = only(member)
    could_hold = could_omit = 0
    for i in range(board.bins[bin].parts):
        colours = possible_colours(board, bin, i, palette)
        could_hold |= 0 if board.parts[bin, i].omits & itself else colours
        could_omit |= 0 if board.parts[bin, i].holds & itself else colours
    return could_hold, could_omit


@jit
def one_value_a_location(board: Board) -> None:
    """A colour with one of two twins lacks the other. With both, it keeps the more often seen."""
    for index in range(board.tally[0].balls):
        ball = board.balls[index]
        if not ball.twin:
            continue
        bin = board.edges[index, 0]
        for member in range(board.bins[bin].members):
            other = ball_at(board, bin, member)
            if board.members[bin, member] != index and other.location == ball.location:
                taken = other.has & ~ball.has if ball.sightings > other.sightings else other.has
                ball.has &= ~taken
                ball.lacks |= taken


@jit
def withhold_contradicted(board: Board) -> None:
    """Where a part fits no colour, one of the bin's balls has a wrong one. None of them is kept."""
    for bin in range(len(board.bins)):
        if board.checks[bin].contradicted:
            for index in board.members[bin, : board.bins[bin].members]:
                board.balls[index].has = board.balls[index].lacks = 0


@jit
def shows_more(board: Board, vectors: int) -> bool:
    """Whether some believed ball is omitted by as many parts of one bin as there are vectors.

    The empty part does not count, since a dropped measurement can fake it.
    """
    for bin in range(len(board.bins)):
        for member in range(reach(board, bin)):
            deniers = 0
            for i in range(board.bins[bin].parts):
                omits = contains(board.parts[bin, i].omits, member)
                filled = board.parts[bin, i].holds != 0
                deniers += omits and filled and _usable(board, bin, i)
            if deniers >= vectors and ball_at(board, bin, member).believed:
                return True
    return False
