"""Three questions of an account. Is the rest chance? Could a non-zero hide? Is there a pattern?"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc, chdtri

from ..peeling.board import Run
from ..precision import LOUDER
from .account import Account, informative
from .matching import MISSING
from .standard import FALSE_ALARM, FAULTY, standard_for

# Residuals may exceed the noise by this factor: it is known to within LOUDER, and so are they.
ROUGH = LOUDER**2


# Is the rest chance?


def is_chance(run: Run, account: Account) -> bool:
    """Whether rounding or noise is all that the vectors leave unexplained."""
    if np.count_nonzero(account.unexplained()):
        return False
    return not run.bins.noise or fits_closely(run, account)


def fits_closely(run: Run, account: Account) -> bool:
    """Under noise: whether what is explained at all is explained to within the noise."""
    return account.noise() <= ROUGH * run.bins.noise and not rough_bins(run, account).any()


def rough_bins(run: Run, account: Account) -> np.ndarray:
    """Under noise, the bins with residuals larger than the others', as a small ball leaves."""
    count, squares = account.residuals["count"], account.residuals["squares"]
    variance = max(squares.sum() / max(count.sum(), 1), run.bins.noise**2)
    counts, place = np.unique(np.maximum(count, 1), return_inverse=True)  # `chdtri` is slow
    return squares > variance * chdtri(counts, FALSE_ALARM / len(count))[place]


# Could a non-zero hide?


def chance_of_hiding(runs: Sequence[Run], accounts: Sequence[Account], entries: int) -> float:
    """The chance that some vector has a non-zero which went unseen in every run."""
    design = runs[0].design
    nonzeros = max(sum(design.sparsities), entries, 1) / design.components  # of one vector
    chance = math.prod(map(chance_behind_missing, runs, accounts))
    for rows in zip(*(account.rows.tolist() for account in accounts), strict=True):
        pairs = zip(runs, rows, strict=True)
        chance += nonzeros * math.prod(_chance_unseen(run, row, entries) for run, row in pairs)
    return chance


def _chance_unseen(run: Run, row: tuple[int, ...], entries: int) -> float:
    """The chance that a coordinate's d bins are all among those in which a vector was not seen."""
    design = run.design
    seen, tied, absent, blind, _ = row
    # Where its share ties with another's, the vector is taken to be absent as often as elsewhere.
    # Only if all vectors are zero is there nothing to go by but the plan.
    if entries:
        absence = absent / (seen + absent) if seen else 1.0
    else:
        absence = (1 - min(design.weights)) ** len(_witnesses(run))
    unseen = absent + blind + tied * absence
    if unseen <= design.degree - 1:
        return 0.0
    return math.prod(min((unseen - i) / (design.bins - i), 1) for i in range(design.degree))


def chance_behind_missing(run: Run, account: Account) -> float:
    """The chance that a vector was never drawn in the d bins that have the fewest measurements.

    Those may be one ball's bins: a measurement can be missing because of the ball, as if clipped.
    """
    design, bins, _ = run
    if not bins.missing:
        return 0.0
    present = (account.labels != MISSING).reshape(design.bins, -1)[:, _witnesses(run)].sum(axis=1)
    return (1 - min(design.weights)) ** int(np.sort(present)[: design.degree].sum())


def _witnesses(run: Run) -> range:
    """The places in a bin at which any ball of the bin would show."""
    start, stop = run.bins.witnesses
    return range(run.bins.asks[start, 2], run.bins.asks[stop - 1, 3])


# Is there a pattern?


def strangers(run: Run, account: Account) -> np.ndarray:
    """The measurements, by bin, that no vector explains, and no part of unassigned balls either."""
    board = run.board
    in_order = board.checks["closed"] & ~board.checks["contradicted"]
    in_order[board.edges[np.flatnonzero(~board.found()["believed"])]] = False
    return account.unexplained() & ~in_order[:, None]


def model_holds(run: Run, account: Account) -> bool:
    """Whether the strangers are few enough to be faults, and not tied to a place or a time."""
    if not np.count_nonzero(account.unexplained()):
        return True
    strange = strangers(run, account)
    telling = informative(run) | strange
    if strange.sum() > FAULTY * telling.sum():
        return False
    # Under the lean design, readings one step late fit vectors with turned phases at every place
    # but the first. In a long bin, that is a small share of the measurements.
    if any(2 * strange[:, end].sum() > telling[:, end].sum() for end in (0, -1)):
        return False
    # If a whole end of the run does not fit, it may be the rest that has the wrong gain.
    live = telling.any(axis=1)
    return _at_both_ends(2 * strange[live].sum(axis=1) < telling[live].sum(axis=1))


def is_flat(run: Run) -> np.ndarray:
    """The bins whose measurements are all the same."""
    y = run.bins.y.reshape(run.design.bins, run.bins.per_bin, -1)
    return np.all(y == y[:, :1], axis=(1, 2))


def is_borne_out(run: Run, account: Account, colour: int) -> bool:
    """Where the model does not hold: whether a colour's own bins rule out a fault as its source.

    The colour must be connected through parts, so that a fault which fits at all acts on all of it.
    """
    design, _, board = run
    own = np.zeros(design.bins, bool)
    own[board.edges[np.flatnonzero(board.found()["has"] >> colour & 1)]] = True
    live = informative(run).any(axis=1)  # an instrument that has stopped misleads nobody
    # One that is stuck imitates coordinate 0, whose entries in a bin may all be equal.
    good = own & live & ~is_flat(run) & (account.measured >> colour & 1 == 1)

    # A conjugate turns a ball into one elsewhere, which fits where the two share a bin by chance.
    by_chance = bdtrc(good.sum() - 1, (own & live).sum(), design.degree / design.bins)
    if not by_chance * max(sum(design.sparsities), 1) <= standard_for(run).risk:
        return False
    # A shift turns its phases, and then it fits at no bin's first place, or at no bin's last.
    places = account.labels.reshape(design.bins, -1)[:, [0, -1]]
    if not (places[good] == colour).any(axis=0).all():
        return False
    # A change of gain scales it, and then it fits at one end of the run at most.
    return _at_both_ends(good[live])


def _at_both_ends(good: np.ndarray) -> bool:
    end = end_of_run(len(good))
    return bool(good[:end].any() and good[-end:].any())


def end_of_run(bins: int) -> int:
    """The bins at one end of a run. A fault of 2% of the measurements cannot spoil them all.

    Of the two to spare, one is for the bin in which the fault ends, and one for chance.
    """
    return int(0.03 * bins) + 2
