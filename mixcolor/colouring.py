"""From parts to colours, by proof alone. Both decoders return only what this establishes.

Each ball keeps the colours known to hold it and those known to lack it. Three rules spread them:

1. A part is not of a colour that lacks one of its balls, or that has a ball which it omits.
2. A part with one colour left is that colour's share: the colour has its balls, and lacks the
   bin's others.
3. A ball that L - 1 different parts of one bin omit is *private*: one colour at most has it.

None needs Assumption 1, so equal entries are safe. Rule 2 is colouring by elimination, and counts
on there being no vector beyond the L. Unless the data shows that, one more colour stands for "some
other vector", and only private balls can rule it out.
"""

import numpy as np

from ._jit import inline, jit
from .bins import size
from .board import AHEAD, BALLS, Board, look_ahead, lowest, reach, root, single, touch

VOID = -1  # `omits` of a part that is not to be used


@jit
def survey(board: Board, census: np.ndarray, afresh: bool) -> int:
    """Find what each part omits, and count the bins by the vectors that they show.

    If `afresh`, forget all colours; otherwise look only at the stale bins. Returns the most vectors
    in one bin.
    """
    balls, shown = board.balls, 1
    for index in range(board.tally[BALLS] if afresh else 0):
        ball = balls[index]
        ball.has, ball.lacks, ball.denials, ball.doubted = 0, 0, 0, False
    for bin in range(len(board.bins)):
        state, parts, members = board.bins[bin], board.parts[bin], board.members[bin]
        if not (afresh or state.stale):
            continue
        look_ahead(board, bin + AHEAD, False)
        state.stale, state.settled = not afresh, state.parts == 0
        distinct = 0
        for i in range(state.parts):
            parts[i].omits = omitted(board, bin, parts[i].holds, parts[i].blur)
            for j in range(i):
                differ = parts[i].holds & parts[j].omits or parts[j].holds & parts[i].omits
                if parts[j].omits != VOID and not differ:
                    parts[i].omits = VOID
            distinct += parts[i].omits != VOID
        vectors = distinct
        for member in range(reach(board, bin) if distinct else 0):
            denials = 0
            for i in range(state.parts):
                denials += (parts[i].omits != VOID) & (parts[i].omits >> member)
            balls[members[member]].denials = max(balls[members[member]].denials, denials)
            vectors = max(vectors, denials + 1)  # some other vector holds it
        vectors = min(vectors, len(census) - 1)
        census[vectors], shown = census[vectors] + 1, max(shown, vectors)
    return shown


@inline
def omitted(board: Board, bin: int, holds: int, blur: float) -> int:
    """The bin's balls that would show in a part, were they in it; VOID if it holds a false one."""
    balls, members, omits, believed = board.balls, board.members[bin], 0, 0
    for member in range(reach(board, bin)):
        believed |= (balls[members[member]].evidence >= 1) << member
        omits |= (size(balls[members[member]].value) > blur) << member
    if board.bins[bin].twins:
        omits = _beside_twins(board, bin, holds, blur)
    return VOID if holds & ~(believed & omits) else omits & believed & ~holds


@inline
def _beside_twins(board: Board, bin: int, holds: int, blur: float) -> int:
    """The balls that differ from what a part has at their location, and its own that show."""
    balls, members, visible = board.balls, board.members[bin], 0
    for member in range(reach(board, bin)):
        # Twins this close may be one ball, read once with a small neighbour mixed into it.
        ball = balls[members[member]]
        for other in range(reach(board, bin) if ball.twin and holds >> member & 1 else 0):
            twin = balls[members[other]]
            apart, leeway = size(twin.value - ball.value), ball.leeway + twin.leeway
            if twin.location == ball.location and apart <= leeway * size(ball.value):
                blur = max(blur, 4 * apart)
    for member in range(reach(board, bin)):
        ball = balls[members[member]]
        difference = ball.value
        for other in range(reach(board, bin) if ball.twin and not holds >> member & 1 else 0):
            if holds >> other & 1 and balls[members[other]].location == ball.location:
                difference -= balls[members[other]].value
        visible |= (size(difference) > blur) << member
    return visible


@inline
def excluded(board: Board, bin: int, holds: int, omits: int) -> int:
    """Rule 1: the colours that a part cannot have."""
    colours = 0
    for member in range(reach(board, bin)):
        ball = board.balls[board.members[bin, member]]
        colours |= ball.lacks & -(holds >> member & 1) | ball.has & -(omits >> member & 1)
    return colours


@inline
def learn(board: Board, index: int, has: int, lacks: int, vectors: int) -> None:
    ball = board.balls[index]
    if has and ball.denials >= vectors - 1:  # rule 3
        lacks = ~has
    if has & ~ball.has or lacks & ~ball.lacks:
        ball.has |= has
        ball.lacks |= lacks
        touch(board, index)


@inline
def _paint(board: Board, bin: int, holds: int, omits: int, colour: int, vectors: int) -> None:
    """Rule 2."""
    for member in range(reach(board, bin)):
        has, lacks = colour & -(holds >> member & 1), colour & -(omits >> member & 1)
        learn(board, board.members[bin, member], has, lacks, vectors)


@jit
def _spread(board: Board, vectors: int, palette: int) -> int:
    """Apply the rules until nothing changes. Returns the colours that they painted with."""
    used, changed = 0, True
    while changed:
        changed = False
        for bin in range(len(board.bins)):
            state, soon = board.bins[bin], board.bins[min(bin + AHEAD, len(board.bins) - 1)]
            if soon.stale and not soon.settled:
                look_ahead(board, bin + AHEAD, False)
            if state.settled or not state.stale:
                continue
            changed, state.stale, state.settled = True, False, True
            for i in range(state.parts):
                part = board.parts[bin, i]
                if part.omits != VOID:
                    possible = palette & ~excluded(board, bin, part.holds, part.omits)
                    if single(possible) and possible < 1 << vectors:
                        _paint(board, bin, part.holds, part.omits, possible, vectors)
                        used |= possible
                    elif possible:
                        state.settled = False
                    else:
                        for member in range(reach(board, bin)):
                            board.balls[board.members[bin, member]].doubted = True
    return used


@inline
def _name(board: Board, named: int, vectors: int) -> bool:
    """Give the next colour to a vector that is certainly none of those named, if there is one."""
    colour, best, score = ~named & (named + 1), -1, 0.0
    for index in range(board.tally[BALLS]):
        ball = board.balls[index]
        if ball.denials >= vectors - 1 and ball.lacks & named == named and ball.evidence >= 1:
            merit = min(ball.evidence, 9.0) / 10 - board.balls[root(board, index)].group
            if merit > score and ball.has == 0:
                best, score = index, merit
    if best >= 0:  # a private ball of the largest group reaches furthest
        learn(board, best, colour, 0, vectors)
        return True
    for bin in range(len(board.bins)):
        for i in range(board.bins[bin].parts):
            holds, omits = board.parts[bin, i].holds, board.parts[bin, i].omits
            if holds and omits != VOID and excluded(board, bin, holds, omits) & named == named:
                _paint(board, bin, holds, omits, colour, vectors)
                return True
    return False


@jit
def colour(board: Board, vectors: int, eliminate: bool) -> None:
    """Spread colours from the balls that have some, and name more."""
    palette, named = (1 << (vectors + (not eliminate))) - 1, 0
    for index in range(board.tally[BALLS]):
        named |= board.balls[index].has
    while True:
        named |= _spread(board, vectors, palette)
        if named == (1 << vectors) - 1 or not _name(board, named, vectors):
            break
        named |= ~named & (named + 1)
    for index in range(board.tally[BALLS]):
        if board.balls[index].twin:
            _one_per_location(board, index)


@inline
def _one_per_location(board: Board, index: int) -> None:
    """A colour with one of two twins lacks the other; with both, it keeps the better attested."""
    ball, bin = board.balls[index], board.edges[index, 0]
    for member in range(board.bins[bin].balls):
        other = board.balls[board.members[bin, member]]
        if board.members[bin, member] != index and other.location == ball.location:
            taken = other.has & ~ball.has if ball.evidence > other.evidence else other.has
            ball.has &= ~taken
            ball.lacks |= taken


@jit
def keep_agreed(board: Board, votes: np.ndarray) -> None:
    """Keep only the proven colours that Algorithm 1 claimed too, under whatever name."""
    balls = board.balls[: board.tally[BALLS]]
    for ball in balls:
        if ball.claim >= 0 and single(ball.has):
            votes[ball.claim, lowest(ball.has)] += 1
    for row in votes:
        best = 0
        for proven in range(len(row)):
            best = proven if row[proven] > row[best] else best
        row[0] = 1 << best
    for ball in balls:
        ball.has &= votes[ball.claim, 0] if ball.claim >= 0 else 0
