"""Which parts do the raw measurements bear out, and which balls are then believed?

The judge takes no finder's word for a part. It tries the finder's parts, each colour's share and
the empty share against the measurements, and keeps those that some vector was measured to have.
"""

import math
from functools import lru_cache

import numpy as np

from .._support.jit import helper, inline, jit
from ..designs.graph import Graph
from ..designs.interface import SIGMAS, Bins, Code, pause, size
from ..peeling.bits import contains, first, lowest, only, without_lowest
from ..peeling.board import AHEAD, Board, ball_at, look_ahead, reach
from ..peeling.shares import lay_out_groups, lay_out_members
from .account import Account, enter, smallest_entry
from .matching import blur, is_measured, label
from .standard import Standard

FEWEST_SIGHTINGS = 2  # one faulty measurement can fake a ball in one bin, but not in two


@jit
def confirm(code: Code, bins: Bins, standard: Standard, board: Board, account: Account) -> None:
    """Replace the parts by those that are borne out, and add them to each ball's record.

    On the way, this fills in the account of the colours that the balls came with. If those explain
    a bin, their shares are its parts. That saves a pass over the data, and a fifth of the time.
    """
    smallest = smallest_entry(board)
    for bin in range(code.graph.bins):
        pause(bins, bin)
        look_ahead(bins, board, bin + AHEAD)
        explained = enter(code, bins, standard, board, bin, smallest, account)
        if bins.noise:  # a further vector's part can lie within the noise of the others
            explained &= _has_only_colours(board, bin, len(account.rows))
        if not (explained and _adopt_colours(bins, standard, board, bin, account)):
            _try_proposals(code, bins, standard, board, bin, False, account.matches)
        _tally(board, bin, 1)


@inline
def _has_only_colours(board: Board, bin: int, colours: int) -> bool:
    """Whether each of the finder's parts is the share in one of the first slots."""
    known = 0
    for part in board.parts[bin, : board.bins[bin].parts]:
        known += part.members in board.shares[:colours].members  # type: ignore[attr-defined]
    return known == board.bins[bin].parts


@inline
def _adopt_colours(
    bins: Bins, standard: Standard, board: Board, bin: int, account: Account
) -> bool:
    """Make the measured colours' shares the bin's parts. Returns whether each could be one."""
    count = 0
    for colour in range(len(account.rows)):
        if contains(account.measured[bin], colour):
            if not _is_new_part(bins, standard, board, bin, colour, count):
                return False
            board.parts[bin, count].readings = account.matches[colour].readings
            count += 1
    _close(board, bin, count, bins.per_bin, True)
    return True


@jit
def confirm_more(
    code: Code, bins: Bins, standard: Standard, board: Board, matches: np.ndarray
) -> int:
    """Try the stale bins again, with bolder proposals. Returns how many parts that gains."""
    gained = 0
    for bin, state in enumerate(board.bins):
        pause(bins, bin)
        if state.stale:
            gained -= state.parts
            _tally(board, bin, -1)
            _try_proposals(code, bins, standard, board, bin, True, matches)
            _tally(board, bin, 1)
            gained += state.parts
    return gained


@helper
def _try_proposals(
    code: Code,
    bins: Bins,
    standard: Standard,
    board: Board,
    bin: int,
    bold: bool,
    matches: np.ndarray,
) -> None:
    count = 0
    for members in board.proposals[: _propose(code, board, bin, bold)]:
        if count < board.parts.shape[1]:
            lay_out_members(code, board, bin, members, count)
            if is_measured(bins, standard, board, bin, count):
                count += _is_new_part(bins, standard, board, bin, count, count)
    unexplained, missing = label(bins, standard, board, bin, matches[:count], board.labels)
    for i in range(count):
        board.parts[bin, i].readings = matches[i].readings
    _close(board, bin, count, bins.per_bin - missing, unexplained == 0)


@inline
def _propose(code: Code, board: Board, bin: int, bold: bool) -> int:
    """List the sets of members that are worth trying, the empty one last. Returns their number.

    They are each colour's share and the parts so far. The bold ones are all that a colour is not
    known to lack, and each group's share.
    """
    count = 0
    for colour in range(board.parts.shape[1]):
        has = lacks = 0
        for member in range(reach(board, bin)):
            has |= contains(ball_at(board, bin, member).has, colour) * only(member)
            lacks |= contains(ball_at(board, bin, member).lacks, colour) * only(member)
        count = _append(board.proposals, count, has)
        if bold:
            count = _append(board.proposals, count, first(reach(board, bin)) & ~lacks)
    for i in range(board.bins[bin].parts):
        count = _append(board.proposals, count, board.parts[bin, i].members)
    if bold:
        for slot in range(lay_out_groups(code, board, bin)):
            count = _append(board.proposals, count, board.shares[slot].members)
    board.proposals[count] = 0
    return count + 1


@inline
def _append(sets: np.ndarray, count: int, members: int) -> int:
    """Add a set to the first `count`, unless it is empty or among them. Returns the new count."""
    new = members != 0
    for i in range(count):
        new &= sets[i] != members
    sets[count] = members
    return count + new


@helper
def _is_new_part(
    bins: Bins, standard: Standard, board: Board, bin: int, slot: int, number: int
) -> bool:
    """Write a slot's share down as part `number`. Returns whether it is possible, and new."""
    members = board.shares[slot].members
    shown, clear = _visible(board, bin, members, *blur(bins, standard, board, slot))
    part = board.parts[bin, number]
    part.members = shown & members
    part.holds = clear & members
    part.omits = clear & ~members
    new = not _holds_twins(board, bin, members)
    for other in board.parts[bin, :number]:
        new &= (part.holds & other.omits) != 0 or (part.omits & other.holds) != 0
    return new


@inline
def _close(board: Board, bin: int, count: int, present: int, explained: bool) -> None:
    """Keep the first `count` parts, which do or do not explain all that is present.

    Zero is what an instrument reads when it fails. So the empty share counts only beside another,
    in a bin where nothing is amiss.
    """
    if count > 0 and board.parts[bin, count - 1].holds == 0 and (count == 1 or not explained):
        count -= 1
    board.bins[bin].parts = count
    board.checks[bin].present = present
    board.checks[bin].closed = explained and count > 0


@inline
def _holds_twins(board: Board, bin: int, members: int) -> bool:
    """Whether a set has two balls at one location, as no vector has."""
    while members:
        ball = ball_at(board, bin, lowest(members))
        members = without_lowest(members)
        if ball.twin and _value_at(board, bin, members, ball.location) != 0:
            return True
    return False


@inline
def _value_at(board: Board, bin: int, members: int, location: int) -> complex:
    while members:
        ball = ball_at(board, bin, lowest(members))
        if ball.location == location:
            return ball.value
        members = without_lowest(members)
    return 0j


@inline
def _visible(board: Board, bin: int, members: int, low: float, high: float) -> tuple[int, int]:
    """The balls whose being in or out of a share changes it by over `low`, and by over `high`."""
    shown = clear = 0
    for member in range(reach(board, bin)):
        ball = ball_at(board, bin, member)
        change = ball.value
        if ball.twin and not contains(members, member):
            change -= _value_at(board, bin, members, ball.location)
        shown |= (size(change) > low) * only(member)
        clear |= (size(change) > high) * only(member)
    return shown, clear


@inline
def _tally(board: Board, bin: int, sign: int) -> None:
    """Add what a bin's parts say to the record of each member, or take it back."""
    state = board.bins[bin]
    for member in range(reach(board, bin)):
        sighted = False
        holders = deniers = 0
        for i in range(state.parts):
            sighted |= contains(board.parts[bin, i].members, member)
            holders += contains(board.parts[bin, i].holds, member)
            deniers += contains(board.parts[bin, i].omits, member)
        ball = ball_at(board, bin, member)
        ball.sightings += sign * sighted
        ball.absences += sign * (board.checks[bin].closed and deniers == state.parts)
        ball.denials = max(ball.denials, deniers)
        ball.shared |= holders > 1


@lru_cache
def coincidences(balls: int, degree: int, bins: int) -> np.ndarray:
    """For each k, the expected number of pairs of balls that share k bins with a given coordinate.

    Two true balls can pass for one false one. They then do so in every bin where the three meet, so
    k sightings of a ball are not k independent tests.
    """
    ways = [math.comb(degree, k) for k in range(degree + 1)]
    meetings = [w * (w / math.comb(bins, k)) ** 2 for k, w in enumerate(ways)]
    return balls**2 / 2 * np.minimum(meetings, 1.0)


@jit
def believe(
    graph: Graph, bins: Bins, standard: Standard, board: Board, pairs: np.ndarray, fewest: int
) -> None:
    """Believe the balls that were sighted too often for chance, and were not mostly absent.

    `pairs` is from `coincidences`.
    """
    for index in range(board.tally[0].balls):
        ball = board.balls[index]
        chance = 0.0  # under noise each bin has queries of its own, so none repeats a mistake
        if not bins.noise:
            # The chance that two balls pass the ratio test, as some coordinate or other.
            relative = SIGMAS * math.sqrt(ball.variance) / size(ball.value)
            chance = graph.n * (relative if bins.y.shape[1] == 1 else relative**2)
        expected = chance * pairs[min(ball.sightings, graph.degree)]
        enough = ball.sightings >= min(fewest, graph.degree) and expected <= standard.risk
        # A true ball is absent where its vector was not drawn, which may be three bins of five.
        ball.believed = enough and 2 * ball.sightings >= ball.absences


@jit
def census(board: Board, seen: np.ndarray, further: np.ndarray) -> None:
    """Look for a further vector beyond the first v, for each v.

    It would stand out in the bins with v parts that are not empty. Adds their measurements to
    `seen[v]`, and to `further[v]` those that are not of the v parts that explain the most.
    """
    for bin in range(len(board.bins)):
        parts = board.parts[bin]
        left = 0
        for i in range(board.bins[bin].parts):
            if parts[i].holds:
                left |= only(i)
        total = board.checks[bin].present
        rest = total
        v = 0
        while left:
            best = lowest(left)
            for i in range(board.bins[bin].parts):
                if contains(left, i) and parts[i].readings > parts[best].readings:
                    best = i
            left &= ~only(best)
            rest -= parts[best].readings
            v += 1
            seen[v] += total
            further[v] += rest
