"""Guess-and-check and peeling: the one loop that turns measurements into balls and parts.

A guess is a set of a bin's known balls. If subtracting it leaves a zeroton or a singleton, the
guess and what is left make a part. The decoders differ only in which guesses they try.
"""

import math

import numpy as np

from ._jit import inline, jit
from .bins import NOTHING, SINGLETON, Bins, Code, Reading, height, prepare, read, size
from .board import (
    AHEAD,
    BALLS,
    FULL,
    PARTS,
    WIDEST,
    Board,
    add_ball,
    clashes,
    clear,
    entries,
    include,
    look_ahead,
    lowest,
    mark_twins,
    reach,
    root,
    single,
    touch,
    unite,
)

# Which guesses to try. Algorithm 1 uses the first three in turn, the stronger decoder the rest.
SINGLETONS = 0  # no ball
DOUBLETONS = 1  # two balls, which must leave nothing
COLOURS = 2  # all the balls of one colour
GROUPS = 3  # up to three groups of balls that have met in parts
OPEN_BALLS = 4  # all the balls of one colour, and a few that may be of that colour

_BASE, _GUESS = WIDEST, WIDEST + 1  # slots; those below hold the sets to choose from
_BUDGET = 600  # guesses for one colour in one bin
_SAME = 8.0  # standard errors within which two values at one location are one ball


@jit
def prepare_all(code: Code, bins: Bins) -> None:
    for bin in range(code.graph.bins):
        bins.unread[bin] = prepare(code, bins, bin)


@jit
def peel(code: Code, bins: Bins, board: Board, rule: int, colours: int) -> int:
    """Try the guesses of `rule` in each bin. Returns the number of new parts.

    Algorithm 1's rules take one round. The others go on, in the bins that have gained a ball, until
    a round over all bins finds nothing.
    """
    start, everywhere = board.tally[PARTS], rule != COLOURS
    while True:
        before = board.tally[PARTS]
        for bin in range(code.graph.bins):
            soon = min(bin + AHEAD, code.graph.bins - 1)
            if rule != SINGLETONS and bins.unread[soon] and (everywhere or board.bins[soon].stale):
                look_ahead(board, soon, True)
            if bins.unread[bin] and (everywhere or board.bins[bin].stale) and not board.tally[FULL]:
                board.bins[bin].stale = False
                for colour in range(colours):
                    choices = lay_out_choices(code, board, bin, rule, colour)
                    if choices >= 0 and bins.unread[bin]:
                        _guess_and_check(code, bins, board, bin, rule, choices)
        stalled = board.tally[PARTS] == before
        if rule <= COLOURS or (stalled and everywhere):
            return board.tally[PARTS] - start
        everywhere = stalled


@inline
def lay_out_choices(code: Code, board: Board, bin: int, rule: int, colour: int) -> int:
    """Lay out what every guess holds, and the sets that it may add. Returns their number, or -1."""
    clear(code, board, _BASE)
    roots, count, bit = board.sets[1], 0, 1 << colour
    for member in range(0 if rule == SINGLETONS else reach(board, bin)):
        index = board.members[bin, member]
        ball, slot = board.balls[index], count
        if rule == GROUPS:
            roots[count], slot = root(board, index), 0
            while roots[slot] != roots[count]:
                slot += 1
        elif ball.has & bit:
            slot = _BASE
        elif rule == COLOURS or ball.lacks & bit:
            continue
        if slot == count:
            clear(code, board, slot)
            count += 1
        include(code, board, bin, member, slot)
    if rule == COLOURS and board.sets[0, _BASE] == 0:
        return -1
    if rule == OPEN_BALLS:  # colours that know the same about this bin make the same guesses
        known = board.sets[0, _BASE]
        possible = known
        for slot in range(count):
            possible |= board.sets[0, slot]
        board.sets[1, colour], board.sets[1, 64 + colour] = known, possible
        for earlier in range(colour):
            if board.sets[1, earlier] == known and board.sets[1, 64 + earlier] == possible:
                return -1
    return count


@inline
def _guess_and_check(
    code: Code, bins: Bins, board: Board, bin: int, rule: int, choices: int
) -> None:
    """Try the base with each small subset of the choices, until the bin is read."""
    sums, tried = board.sums, 0
    for step in range(min(choices, 3 if rule == GROUPS else WIDEST) + 1):
        # One known set first: confirming it is cheaper than finding its ball again.
        count = 1 - step if step < 2 and choices else step
        if rule == DOUBLETONS and count != 2:
            if step > 2:
                return
            continue
        subset = (1 << count) - 1
        while subset < 1 << choices:
            guess, variance, rest = board.sets[0, _BASE], board.errors[_BASE], subset
            for row in range(height(code)):
                sums[_GUESS, row] = sums[_BASE, row]
            while rest:
                slot, rest = lowest(rest), rest & (rest - 1)
                guess, variance = guess | board.sets[0, slot], variance + board.errors[slot]
                for row in range(height(code)):
                    sums[_GUESS, row] += sums[slot, row]
            _check(code, bins, board, bin, rule, guess, variance)
            tried += 1
            if bins.unread[bin] == 0 or tried > _BUDGET:
                return
            if subset == 0:
                break
            carried = subset + (subset & -subset)  # the next subset of the same size
            subset = carried | ((subset ^ carried) >> (lowest(subset) + 2))


@inline
def _check(
    code: Code, bins: Bins, board: Board, bin: int, rule: int, guess: int, variance: float
) -> None:
    # The overlap trap: (j, v1) peeled from another vector's (j, v2) leaves (j, v2 - v1), which
    # passes for a singleton. Algorithm 1 refuses such a location, and so does any decoder under
    # noise. Otherwise `record` adds v1 back.
    locations, held, rest = board.sets[2], 0, guess if rule == COLOURS or bins.noise else 0
    while rest:
        locations[held] = board.balls[board.members[bin, lowest(rest)]].location
        held, rest = held + 1, rest & (rest - 1)
    if board.bins[bin].twins and clashes(board, bin, guess):
        return
    veto = locations[:held]
    while bins.unread[bin]:
        unread, error = bins.unread[bin], math.sqrt(variance)
        left = read(code, bins, bin, board.sums[_GUESS], error, veto, rule != DOUBLETONS)
        if left.kind == NOTHING or bins.unread[bin] == unread:
            return
        record(code, board, bin, guess, variance, left, bins.noise > 0)


@inline
def record(
    code: Code, board: Board, bin: int, part: int, variance: float, left: Reading, noisy: bool
) -> None:
    """Keep a guess that was confirmed, with the singleton that it left, as a part."""
    members, balls = board.members[bin], board.balls
    credit = left.credit
    if left.kind == SINGLETON:
        value, twin = left.value, False
        variance = left.variance + (0.0 if noisy else variance)  # under noise, rows average it out
        for member in range(reach(board, bin)):
            if part >> member & 1 and balls[members[member]].location == left.location:
                value, part = value + balls[members[member]].value, part ^ 1 << member
        if noisy or size(value) > max(left.blur, _SAME * math.sqrt(variance)):
            found, nearest = board.bins[bin].balls, _SAME
            for member in range(board.bins[bin].balls):
                ball = balls[members[member]]
                if ball.location == left.location:
                    apart = abs(ball.value - value) / math.sqrt(ball.variance + variance + 1e-300)
                    if apart < nearest:
                        found, nearest = member, apart
                    twin = True
            if found == board.bins[bin].balls:
                add_ball(code, board, left.location, value, variance)
                balls[board.tally[BALLS] - 1].evidence = left.evidence - credit
                if twin and not board.tally[FULL]:
                    mark_twins(board, bin, left.location)
            elif not noisy:
                credit = 0.5  # chance does not hit on a known ball
            if board.tally[FULL] or found >= WIDEST:
                return
            ball = balls[members[found]]
            ball.evidence = max(ball.evidence, left.evidence - credit)
            if variance <= ball.variance:
                ball.value, ball.variance = value, variance
                ball.leeway = max(ball.leeway, 0.0 if noisy else left.blur / size(value))
            part |= 1 << found
    elif part and not noisy:
        _sharpen(code, board, bin, part, variance, left)

    holds, first, state = 0, -1, board.bins[bin]
    while part:
        member, part = lowest(part), part & (part - 1)
        if size(balls[members[member]].value) > left.blur:  # a smaller ball passes any check
            holds |= 1 << member
    for i in range(state.parts):
        if board.parts[bin, i].holds == holds:
            return
    if state.parts < board.parts.shape[1]:
        board.parts[bin, state.parts].holds, board.parts[bin, state.parts].blur = holds, left.blur
        state.parts += 1
        board.tally[PARTS] += 1
    while holds:
        index, holds = members[lowest(holds)], holds & (holds - 1)
        balls[index].evidence += credit
        if first >= 0:
            unite(board, first, index)
        first = index


@inline
def _sharpen(code: Code, board: Board, bin: int, part: int, variance: float, left: Reading) -> None:
    """If one ball causes most of a zeroton's error, solve for it again. Errors then stay small."""
    balls, worst, others = board.balls, board.members[bin, lowest(part)], left.variance
    while not single(part):
        part &= part - 1
        index = board.members[bin, lowest(part)]
        if balls[index].variance > balls[worst].variance:
            worst, index = index, worst
        others += balls[index].variance
    # The guess may have been summed before one of its balls was sharpened.
    others = max(others, variance - balls[worst].variance)
    if balls[worst].variance > 4 * others:
        entry = board.columns[entries(code, board, bin, worst), left.location]
        balls[worst].value += left.value / entry
        balls[worst].variance = others


@jit
def giant_components(board: Board, giants: np.ndarray) -> None:
    """Fill `giants` with a ball from each of the L largest groups, or -1."""
    giants[:] = -1
    for index in range(board.tally[BALLS]):
        contender = index
        for colour in range(len(giants) if board.balls[index].group < 0 else 0):
            holder = giants[colour]
            if holder < 0 or board.balls[contender].group < board.balls[holder].group:
                giants[colour], contender = contender, holder
                if holder < 0:
                    break


@jit
def colour_giants(board: Board, giants: np.ndarray) -> int:
    """Give each ball the colour of the giant component that it has joined. Returns how many have.

    A single vector needs no component: every ball is its own.
    """
    coloured = 0
    for index in range(board.tally[BALLS]):
        ball = board.balls[index]
        for colour in range(len(giants) if ball.has == 0 else 0):
            giant = giants[colour]
            if len(giants) == 1 or (giant >= 0 and root(board, giant) == root(board, index)):
                ball.has, ball.claim = 1 << colour, colour
                touch(board, index)
                break
        coloured += ball.has != 0
    return coloured
