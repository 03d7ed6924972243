"""Name the cause of an incomplete verdict. Nothing here changes what is returned."""

import numpy as np

from ..peeling.board import Run
from ..precision import DOUBLE, relative_error
from . import draws, instrument, misfit
from .account import Account
from .causes import Cause, Diagnosis, digits_needed, digits_of
from .matching import MISSING
from .standard import FAULTY, LISTED, standard_for
from .verdict import Verdict


def diagnose(verdict: Verdict) -> Diagnosis:
    """Of several runs, the first that is not explained speaks for all."""
    start = 0
    for run, account in zip(verdict.runs, verdict.proved.accounts, strict=True):
        if not misfit.is_chance(run, account) or verdict.answer.entries < verdict.proved.entries:
            found = _of_misfit(verdict, run, account)
            return found._replace(readings=tuple(start + i for i in found.readings))
        start += len(account.labels)
    return _of_perfect_fit(verdict)


def _of_misfit(verdict: Verdict, run: Run, account: Account) -> Diagnosis:
    """Try the usual suspects in turn, those with the most telling signs first."""
    found = instrument.real_parts(run) or instrument.repairable(run, account) or _noise(run)
    if found and found.cause == Cause.NOISE:  # tiny entries beside large ones look like noise
        found = _wide_range(run, digits=0) or found
    if not run.board.found()["sightings"].any():
        found = found or _missing(run, account) or _too_few_digits(run)
        return found or draws.repeats_stick(run) or Diagnosis(Cause.UNKNOWN)
    return (
        found
        or instrument.clipping(run, account)
        or instrument.gain(run, account, verdict.drift)
        or _missing(run, account)
        or _below_smallest(run)
        or _too_few_digits(run)
        or _unassigned(verdict, run, account)
        or _near_misses(run, account)
        or draws.label_runs(run)
        or instrument.stretch(run, account)
        or _more_vectors(verdict)
        or _wide_range(run, digits=0)
        or _outliers(verdict, run, account)
        or draws.weights(run)
        or draws.repeats_stick(run)
        or _wide_range(run, digits=len(str(run.design.n)))
        or Diagnosis(Cause.TOO_FEW_BINS)
    )


def _of_perfect_fit(verdict: Verdict) -> Diagnosis:
    """All is explained, but a colour is in doubt or a non-zero could hide."""
    run, account = verdict.runs[0], verdict.answer.accounts[0]
    rows = account.rows
    shown = int(np.count_nonzero(rows["seen"]))
    if found := _missing(run, account) or _more_vectors(verdict):
        return found
    if verdict.answer.entries and shown < len(rows):
        return Diagnosis(Cause.FEWER_VECTORS, shown)
    if found := draws.label_runs(run) or draws.weights(run):
        return found
    if verdict.undecided:
        return Diagnosis(Cause.UNASSIGNED, verdict.undecided)
    if rows["blind"].max() > rows["absent"].max():
        return Diagnosis(Cause.WIDE_RANGE)
    return Diagnosis(Cause.MISSING if run.bins.missing else Cause.THIN_DESIGN)


def _missing(run: Run, account: Account) -> Diagnosis | None:
    """So many are missing that a ball could hide behind them, or that peeling may have stalled."""
    behind = misfit.chance_behind_missing(run, account) > standard_for(run).hiding
    many = np.count_nonzero(account.labels == MISSING) > FAULTY * len(account.labels)
    return Diagnosis(Cause.MISSING) if behind or many else None


def _more_vectors(verdict: Verdict) -> Diagnosis | None:
    design, _, board = verdict.runs[0]
    more = min(verdict.vectors, board.bins["parts"].max()) > design.components
    return Diagnosis(Cause.MORE_VECTORS) if more else None


def _noise(run: Run) -> Diagnosis | None:
    louder = run.bins.noise > misfit.ROUGH * run.design.noise
    return Diagnosis(Cause.NOISE, run.bins.noise) if louder else None


def _outliers(verdict: Verdict, run: Run, account: Account) -> Diagnosis | None:
    """A missed ball spoils its vector's share of a bin. An outlier leaves every share standing."""
    design, _, board = run
    unexplained = account.unexplained()
    spoilt = unexplained.any(axis=1)
    if not spoilt.any():
        return None
    shown = min(verdict.vectors, design.components)
    standing = np.bitwise_count(account.measured) >= shown
    full = board.bins["parts"] >= shown  # these can be judged even where peeling has stalled
    struck = (full & ~board.checks["closed"]).sum()
    spared = struck < spoilt.mean() * full.sum() / 4  # outliers strike those as often as any bin
    if (
        spoilt.sum() < design.degree / 2  # too few for a ball
        or (2 * (spoilt & standing).sum() > spoilt.sum() and not spared)
        or 2 * struck > full.sum()
    ):
        listed = np.flatnonzero(unexplained)[:LISTED].tolist()
        return Diagnosis(Cause.OUTLIERS, int(unexplained.sum()), tuple(listed))
    return None


def _too_few_digits(run: Run) -> Diagnosis | None:
    """They are too few for n, and most bins could not be read."""
    error = relative_error(run.bins)
    few = error > DOUBLE and digits_of(error) < digits_needed(run.design)
    return Diagnosis(Cause.ROUNDING, error) if few and not _mostly_read(run) else None


def _wide_range(run: Run, digits: int) -> Diagnosis | None:
    """Most bins were read, and the smallest value has no more than these digits by the largest."""
    _, bins, board = run
    sizes = abs(board.found()["value"][board.found()["believed"]])
    if bins.noise or not len(sizes) or not _mostly_read(run):
        return None
    error = relative_error(bins)
    if digits_of(error * sizes.max() / sizes.min()) > digits:
        return None
    return Diagnosis(Cause.ROUNDING if error > DOUBLE else Cause.WIDE_RANGE, error)


def _mostly_read(run: Run) -> bool:
    return bool(run.board.checks["closed"].mean() > 1 / 2)


def _unassigned(verdict: Verdict, run: Run, account: Account) -> Diagnosis | None:
    """Every bin with something unexplained holds a ball that has no colour, and few are unread."""
    board = run.board
    spoilt = account.unexplained().sum(axis=1)
    spoilt[board.edges[np.flatnonzero(board.found()["has"] == 0)]] = 0
    if verdict.undecided and not spoilt.any() and run.bins.unread.astype(bool).mean() <= FAULTY:
        return Diagnosis(Cause.UNASSIGNED, verdict.undecided)
    return None


def _below_smallest(run: Run) -> Diagnosis | None:
    """Balls below the declared size were found, so others may be too small to find."""
    design, _, board = run
    sizes = abs(board.found()["value"][board.found()["believed"]])
    below = np.count_nonzero(sizes < design.smallest - design.noise)
    return Diagnosis(Cause.SMALL_ENTRIES) if below > FAULTY * len(sizes) else None


def _near_misses(run: Run, account: Account) -> Diagnosis | None:
    """Under noise, a missed ball of full size leaves most of its vector's share unexplained."""
    design, bins, board = run
    if not bins.noise or not board.found()["has"].any():
        return None
    every = (1 << design.components) - 1
    spoilt = misfit.rough_bins(run, account) | (account.measured != every)
    if account.noise() > misfit.ROUGH * bins.noise:
        spoilt[:] = True
    unexplained = account.unexplained()[spoilt]
    # A vector has its weight of a bin. Under a quarter of that is clearly not most of it.
    near = unexplained.sum() < unexplained.size * min(design.weights) / 4
    if not near or spoilt.sum() < design.degree / 2 or account.rows["seen"].min() == 0:
        return None
    return Diagnosis(Cause.OFF_GRID if design.step else Cause.SMALL_ENTRIES)
