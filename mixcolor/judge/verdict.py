"""The judge: the one place that decides what goes into `coef`, and whether it is complete.

It is given the designs, the raw measurements and a finder's candidates, and it trusts none of the
candidates. An entry is returned only if it comes through every step of `judge`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..designs.binned import BinnedDesign
from ..designs.interface import Bins
from ..peeling.board import Run, balls_of, board_of
from . import colouring, gain, misfit, records
from .account import Account, account_for
from .matching import find_offsets
from .proof import prove_colours
from .refit import refit
from .standard import allowed_error, standard_for


class Answer(NamedTuple):
    """The coloured balls, and each run's account of them."""

    balls: np.ndarray  # after a refit, each entry is a ball of its own
    accounts: list[Account]
    entries: int


class Verdict(NamedTuple):
    runs: Sequence[Run]  # with every ball and part
    vectors: int  # how many the data shows
    proved: Answer  # all that has a colour
    answer: Answer  # what is returned
    drift: float  # of the gain, under noise, if the data shows one
    undecided: int  # believed balls that some vector may or may not hold
    complete: bool


def judge(runs: Sequence[Run], *, as_claimed: bool) -> Verdict:
    """Judge the balls that these runs share, with whatever parts and colours they come with.

    If `as_claimed`, a ball can only keep or lose the colours that its finder gave it.
    """
    design, bins, board = runs[0]
    balls = board.found()
    claims = balls["has"].copy()

    # 1. Prove the colours, and see what they explain.
    vectors, proved = _prove(runs, claims, as_claimed, trusting=True)
    answer = proved

    # 2. If much is left, there may be a further vector, or a fault that fits in part. Then colour
    #    by links alone, and keep only the colours that their own bins bear out. An offset is
    #    no ball.
    if not all(map(misfit.model_holds, runs, proved.accounts)):
        vectors, proved = _prove(runs, claims, as_claimed, trusting=False)
        proved = proved._replace(balls=proved.balls.copy())  # as they are before any is withheld
        doubtful = 0
        for colour in range(design.components):
            pairs = zip(runs, proved.accounts, strict=True)
            if not any(misfit.is_borne_out(run, account, colour) for run, account in pairs):
                doubtful |= 1 << colour
        offsets = np.zeros(len(balls), bool)
        find_offsets(bins, board, offsets)
        answer = _withhold(runs, balls["has"] & np.where(offsets, -1, doubtful), proved)

    # 3. Under noise, withhold the values that may be off by more than is allowed.
    drift = 0.0
    if bins.noise:
        drift, uncertain = _uncertain(runs, answer)
        answer = _withhold(runs, np.where(uncertain, balls["has"], 0), answer)

    # 4. The answer is complete if nothing is left over, and nothing could hide.
    undecided = records.count_undecided(board, design.components)
    complete = (
        not undecided
        and all(map(misfit.is_chance, runs, answer.accounts))
        and misfit.chance_of_hiding(runs, answer.accounts, answer.entries)
        <= standard_for(runs[0]).hiding
    )
    return Verdict(runs, vectors, proved, answer, drift, undecided, complete)


def judge_vectors(
    measured: Sequence[tuple[BinnedDesign, Bins]], coef: sparse.csr_array, errors: np.ndarray
) -> Verdict:
    """Judge whole vectors, from any finder. `errors` are the standard errors of `coef.data`."""
    unit = measured[0][1].unit
    balls = balls_of(coef / unit, errors / unit)
    runs = [Run(design, bins.in_unit(unit), board_of(design, balls)) for design, bins in measured]
    if not runs[0].bins.noise:  # a value must match every run, the least exact too
        rounding = [bins.precision * abs(balls["value"]) + bins.floor for _, bins, _ in runs]
        balls["variance"] += np.max(rounding, axis=0) ** 2
    return judge(runs, as_claimed=True)


def _prove(
    runs: Sequence[Run], claims: np.ndarray, as_claimed: bool, trusting: bool
) -> tuple[int, Answer]:
    """Leave on the balls at most L colours, all proved. Also say how many vectors there are."""
    design, _, board = runs[0]
    L = design.components
    has = board.found()["has"]
    tried = has.copy()
    count, accounts = prove_colours(runs, trusting=trusting)
    for run in runs:
        colouring.withhold_contradicted(run.board)
    records.name_as_claimed(board, claims, np.zeros((L + 3, L + 1), np.int64))
    has &= claims if as_claimed else (1 << L) - 1
    if _is_refitted(design) or (has != tried).any():
        return count.vectors, _answer(runs)
    return count.vectors, Answer(board.found(), accounts, records.count_entries(board))


def _is_refitted(design: BinnedDesign) -> bool:
    return bool(design.noise and not design.step)


def _answer(runs: Sequence[Run]) -> Answer:
    fitted = refit(runs) if _is_refitted(runs[0].design) else runs
    board = fitted[0].board
    return Answer(board.found(), list(map(account_for, fitted)), records.count_entries(board))


def _withhold(runs: Sequence[Run], colours: np.ndarray, answer: Answer) -> Answer:
    """Take from each ball its set of `colours`, and know nothing more of it."""
    if not colours.any():
        return answer
    balls = runs[0].board.found()
    balls["has"] &= ~colours
    balls["lacks"][colours != 0] = 0
    return _answer(runs)


def _uncertain(runs: Sequence[Run], answer: Answer) -> tuple[float, np.ndarray]:
    """The drift of the gain, and the balls whose values are in doubt."""
    design, _, board = runs[0]
    sizes = abs(board.found()["value"])
    allowed = allowed_error(design)

    uncertain = np.zeros(len(sizes), bool)
    drift = 0.0

    # The gain may use a third of what is allowed: two stretches can differ by twice that, and the
    # last third is for the noise.
    if not all(map(gain.is_steady, runs, answer.accounts)):
        shown, possible = np.max([gain.drift(run) for run in runs], axis=0)
        uncertain |= sizes * possible > allowed / 3
        if sizes[board.found()["has"] != 0].max(initial=0) * shown > allowed / 3:
            drift = float(shown)
            uncertain[:] = True  # the values took up some of it, so it is larger than it seems

    if design.step:
        uncertain |= sizes > design.largest + allowed
        # Nothing is refitted, so the test of a share must itself tell a value from the next.
        uncertain |= design.step <= min(standard_for(run).blur for run in runs)
    else:
        # Above the noise that a design may declare, labels blur and the refit's errors are too low.
        uncertain |= min(run.bins.noise for run in runs) > design.smallest / 2 * (1 + 1e-9)
    return drift, uncertain
