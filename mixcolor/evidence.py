"""What the raw measurements can add to the proof of colours. Not in the paper."""

import math

import numpy as np

from ._jit import inline, jit
from .bins import BLUR, ZEROTON, Bins, Code, Reading, size
from .board import (
    BALLS,
    PARTS,
    WIDEST,
    Board,
    clashes,
    clear,
    include,
    lowest,
    reach,
    touch,
)
from .checking import explain, lay_out_colours
from .colouring import VOID, excluded, learn, omitted
from .peeling import GROUPS, lay_out_choices, record

_CONCLUSIVE = -math.log(1e-7)


@inline
def _lay_out_parts(code: Code, board: Board, bin: int, slot: int) -> int:
    """Put a bin's parts in the slots from `slot` on. Returns the next free one."""
    for i in range(board.bins[bin].parts):
        holds = board.parts[bin, i].holds
        if board.parts[bin, i].omits != VOID and slot < WIDEST:
            clear(code, board, slot)
            while holds:
                include(code, board, bin, lowest(holds), slot)
                holds &= holds - 1
            slot += 1
    return slot


@jit
def adopt(
    code: Code,
    bins: Bins,
    board: Board,
    colours: int,
    witnesses: int,
    every: bool,
    labels: np.ndarray,
) -> int:
    """Keep as a part each group's or colour's share that an exact measurement equals.

    The summation check passes over many shares, and with many vectors the proof of colours needs
    them. Only the bins of undecided balls count, which are left stale, and only their first
    `witnesses` measurements; unless `every`, only shares with a ball that is not yet believed.
    Returns the number of new parts.
    """
    before, named = board.tally[PARTS], (1 << colours) - 1
    for state in board.bins:
        state.stale = False
    for index in range(board.tally[BALLS]):
        if (board.balls[index].has | board.balls[index].lacks) & named != named:
            touch(board, index)
    for bin in range(code.graph.bins):
        state = board.bins[bin]
        for source in range(2 if state.stale and state.balls == reach(board, bin) else 0):
            slots = colours + 1  # no ball has the last colour: that slot is the empty share
            if source:
                lay_out_colours(code, board, bin, slots)
            else:
                slots = lay_out_choices(code, board, bin, GROUPS, 0)
            _, _, drawn = explain(bins, board, bin, slots, labels, witnesses)
            for slot in range(slots):
                share, wanted = board.sets[0, slot], every
                for member in range(reach(board, bin)):
                    unconfirmed = board.balls[board.members[bin, member]].evidence < 1
                    wanted |= unconfirmed and share >> member & 1 == 1
                if wanted and drawn >> slot & 1 and not clashes(board, bin, share):
                    left = Reading(ZEROTON, 0, 0j, math.inf, 4 * board.errors[slot], 0.5, 0.0)
                    record(code, board, bin, share, 0.0, left, False)
    return board.tally[PARTS] - before


@jit
def no_other_vector(code: Code, bins: Bins, board: Board, vectors: int, labels: np.ndarray) -> bool:
    """Whether bins in which this many vectors show, each with a ball, show nothing else."""
    clean, dirty = 0, 0
    for bin in range(code.graph.bins):
        filled = 0
        for i in range(board.bins[bin].parts):
            filled += board.parts[bin, i].holds != 0 and board.parts[bin, i].omits != VOID
        if filled == vectors:
            slots = _lay_out_parts(code, board, bin, 0)
            missed, _, _ = explain(bins, board, bin, slots, labels, bins.per_bin)
            if missed <= bins.allowance and slots == vectors:
                clean += 1
            else:
                dirty += 1
            if clean >= 12 + 6 * dirty or clean + dirty == 200:
                break
    return clean >= 3 + 2 * dirty


@jit
def strangers(code: Code, bins: Bins, board: Board, colours: int, labels: np.ndarray) -> int:
    """How many measurements match neither a colour nor a part."""
    count = 0
    for bin in range(code.graph.bins):
        count += max(
            _explain_by_any(code, bins, board, bin, colours, labels)[1] - bins.allowance, 0
        )
    return count


@jit
def _explain_by_any(
    code: Code, bins: Bins, board: Board, bin: int, colours: int, labels: np.ndarray
) -> tuple[int, int, int, int]:
    lay_out_colours(code, board, bin, colours)
    slots = _lay_out_parts(code, board, bin, colours)
    missed, present, drawn = explain(bins, board, bin, slots, labels, bins.per_bin)
    return slots, missed, present, drawn


@jit
def weigh(
    code: Code,
    bins: Bins,
    board: Board,
    vectors: int,
    weights: np.ndarray,
    labels: np.ndarray,
    odds: np.ndarray,
) -> int:
    """Settle by chance what proof leaves open. Returns the number of balls that it added to.

    Take a bin whose measurements are all explained by known shares. If every share that could be a
    colour's holds a ball, then the colour has it, or was never drawn; likewise if none does. Once
    a vector of its weight cannot plausibly have gone undrawn for so long, that decides.
    """
    every, named, settled = (1 << vectors) - 1, 0, 0
    for index in range(board.tally[BALLS]):
        named |= board.balls[index].has
    for index in range(board.tally[BALLS]):
        ball = board.balls[index]
        undecided = every & ~(ball.has | ball.lacks)
        if undecided == 0 or ball.evidence < 1:
            continue
        odds[:], needed = 0, _CONCLUSIVE
        for edge in range(code.graph.degree):
            bin = board.edges[index, edge]
            slots, missed, present, drawn = _explain_by_any(code, bins, board, bin, vectors, labels)
            if missed > bins.allowance or board.bins[bin].balls > reach(board, bin):
                needed += math.log(code.graph.degree)  # this may be the bin where it was drawn
                continue
            could_hold, could_omit = _could(bins, board, bin, index, slots, drawn)
            for colour in range(vectors):
                holds, omits = could_hold >> colour & 1, could_omit >> colour & 1
                undrawn = max(1 - weights[colour], 1e-9)
                surprise = -math.log(undrawn) * present * (0.25 if bins.noise else 1)
                odds[colour, 0] += surprise * (holds > omits)
                odds[colour, 1] += surprise * (omits > holds)
        has, lacks = 0, 0
        for colour in range(vectors):
            has |= (odds[colour, 0] > needed and odds[colour, 1] == 0) << colour
            lacks |= (odds[colour, 1] > needed and odds[colour, 0] == 0) << colour
        has, lacks = has & undecided & named, lacks & undecided
        if has or lacks:
            ball.lacks |= lacks
            learn(board, index, has, lacks, vectors + 1)
            settled += 1
    return settled


@inline
def _could(
    bins: Bins, board: Board, bin: int, index: int, slots: int, drawn: int
) -> tuple[int, int]:
    """The colours that could own a drawn share with this ball, and one without it."""
    could_hold, could_omit = 0, 0
    for slot in range(slots):
        blur, holds, mine = BLUR * bins.noise if bins.noise else 4 * board.errors[slot], 0, 0
        for member in range(reach(board, bin)):
            holds |= (size(board.balls[board.members[bin, member]].value) > blur) << member
            mine |= (board.members[bin, member] == index) << member
        holds &= board.sets[0, slot]
        omits = omitted(board, bin, holds, blur)
        if omits == VOID:
            holds = omits = 0
        if drawn >> slot & 1:
            colours = ~excluded(board, bin, holds, omits)
            could_hold |= 0 if omits & mine else colours
            could_omit |= 0 if holds & mine else colours
    return could_hold, could_omit
