"""Hold balls up against the raw measurements: the final check, and what it can still teach."""

import math

import numpy as np

from ._jit import inline, jit
from .bins import BLUR, NOISE_WINDOW, SIGMAS, ZEROTON, Bins, Code, Reading, sample, size
from .board import (
    AHEAD,
    BALLS,
    PARTS,
    WIDEST,
    Board,
    clashes,
    clear,
    include,
    look_ahead,
    lowest,
    reach,
    single,
    touch,
)
from .colouring import VOID, excluded, learn, omitted
from .peeling import GROUPS, lay_out_choices, record

_CONCLUSIVE = -math.log(1e-7)


@inline
def lay_out_colours(code: Code, board: Board, bin: int, colours: int) -> None:
    """Put each colour's share of a bin in the slot of its number."""
    for slot in range(colours):
        clear(code, board, slot)
    for member in range(board.bins[bin].balls):
        has = board.balls[board.members[bin, member]].has
        while has:
            include(code, board, bin, member, lowest(has))
            has &= has - 1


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


@inline
def _explain(
    bins: Bins, board: Board, bin: int, slots: int, labels: np.ndarray, stop: int
) -> tuple[int, int, int]:
    """Match each measurement of a bin, up to `stop`, with the slots that predict it.

    Labels it -1 if several do, and -2 if none does. Returns the number unmatched, the number
    present, and the set of slots that matched. Leaves each slot's tolerance in `board.errors`.
    """
    missed, absent, drawn, start = 0, 0, 0, bin * bins.per_bin
    tolerances, predicted = board.errors, bins.scratch
    for slot in range(slots):
        spread = 4 * SIGMAS * (math.sqrt(tolerances[slot]) + bins.floor)
        tolerances[slot] = NOISE_WINDOW * bins.noise if bins.noise else spread
    for query in range(len(bins.asks)):
        _predict(bins, board, query, slots)
        for i in range(bins.asks[query, 2], min(bins.asks[query, 3], stop)):
            y, fitting = sample(bins, start + i), 0
            for slot in range(slots):
                off = abs(y.real - predicted[slot, 0]) + abs(y.imag - predicted[slot, 1])
                fitting |= (off <= tolerances[slot]) << slot
            labels[i], drawn = lowest(fitting) if single(fitting) else -1, drawn | fitting
            if fitting == 0:
                if math.isnan(size(y)):
                    absent += 1
                else:
                    labels[i], missed = -2, missed + 1
    return missed, stop - absent, drawn


@inline
def _predict(bins: Bins, board: Board, query: int, slots: int) -> None:
    row, added = bins.asks[query, 0], bins.asks[query, 1]
    for slot in range(slots):
        z = board.sums[slot, row] + (board.sums[slot, added] if added >= 0 else 0)
        bins.scratch[slot, 0], bins.scratch[slot, 1] = z.real, z.imag


@inline
def _count_noisy(
    bins: Bins, board: Board, bin: int, labels: np.ndarray, counts: np.ndarray
) -> float:
    """Count the labels where the predictions are well apart, and sum the squared residuals."""
    squares, at = 0.0, bins.scratch[:, 0]
    for query in range(len(bins.asks)):
        _predict(bins, board, query, len(counts))
        telling = True
        for slot in range(len(counts)):
            for other in range(slot):
                telling &= abs(at[slot] - at[other]) > 2 * NOISE_WINDOW * bins.noise
        for i in range(bins.asks[query, 2], bins.asks[query, 3] if telling else 0):
            if labels[i] >= 0:
                counts[labels[i]] += 1
                squares += (bins.y[bin * bins.per_bin + i, 0] - at[labels[i]]) ** 2
    return squares


@jit
def final_check(
    code: Code,
    bins: Bins,
    board: Board,
    smallest: float,
    labels: np.ndarray,
    weights: np.ndarray,
) -> tuple[int, int, float]:
    """Label as many measurements as `labels` holds with their colour, and estimate the `weights`.

    Returns the number unexplained beyond each bin's allowance, the number of bins in which
    rounding could hide a ball of size `smallest`, and the root mean square residual.
    """
    unexplained, blind, squares, colours = 0, 0, 0.0, len(weights)
    for bin in range(len(labels) // bins.per_bin):
        look_ahead(board, bin + AHEAD, True)
        lay_out_colours(code, board, bin, colours)
        own = labels[bin * bins.per_bin : (bin + 1) * bins.per_bin]
        missed, _, _ = _explain(bins, board, bin, colours, own, bins.per_bin)
        for i in range(len(own) if 0 < missed <= bins.allowance else 0):
            own[i] = max(own[i], -1)
        widest = 0.0
        for slot in range(colours):
            widest = max(widest, board.errors[slot])
        unexplained, blind = (
            unexplained + max(missed - bins.allowance, 0),
            blind + (widest > smallest),
        )
        # Only measurements that tell all colours apart count, or the weights would be biased.
        if bins.noise:
            squares += _count_noisy(bins, board, bin, own, weights)
            continue
        telling = True
        for slot in range(colours):
            for other in range(slot):
                telling &= board.sets[0, slot] != board.sets[0, other]
        for i in range(len(own) if telling else 0):
            weights[max(own[i], 0)] += own[i] >= 0
    counted = 0.0
    for slot in range(colours):
        counted += weights[slot]
    for slot in range(colours):
        weights[slot] /= counted
    return unexplained, blind, math.sqrt(squares / counted) if bins.noise else 0.0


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
            _, _, drawn = _explain(bins, board, bin, slots, labels, witnesses)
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
            missed, _, _ = _explain(bins, board, bin, slots, labels, bins.per_bin)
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
    missed, present, drawn = _explain(bins, board, bin, slots, labels, bins.per_bin)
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
