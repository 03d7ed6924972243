"""Does each measurement draw its vector anew, with the planned weights?

The parts can tell even where no colour is proved.
"""

import math

import numpy as np

from .._support.jit import jit
from ..designs.interface import Bins, Code, pause
from ..peeling.board import SLOTS, Board, Run
from ..peeling.shares import lay_out_members
from .causes import Cause, Diagnosis
from .matching import MATCH, is_measured, label
from .standard import FALSE_ALARM, Standard, sigmas, standard_for

_SAMPLE = 2000  # bins that are looked at; rates are then good to about 1%
_MATERIAL = 0.02  # a smaller excess in a rate is within the planners' margins
_OFTEN = 1 / 8  # no plan leaves a vector out of more than one bin in ten


def label_runs(run: Run) -> Diagnosis | None:
    """Neighbours agree more often than other measurements, or whole bins lack each vector."""
    design, bins, board = run
    if design.components == 1:
        return None
    balls = board.found()
    sets = [balls[balls["has"] >> c & 1 == 1] for c in range(design.components)]
    sets = [own for own in sets if len(own)] or [balls]
    absent = np.array([own["absences"].sum() for own in sets])
    seen = np.array([own["sightings"].sum() for own in sets])
    long_runs = absent.sum() >= design.degree and (absent > _OFTEN * (absent + seen)).all()
    # Under noise, labels are missing a query at a time, which would pass for short runs.
    neighbours, any_two, _ = _rates(run)
    short_runs = not bins.noise and _exceeds(neighbours - any_two, 0)
    return Diagnosis(Cause.LABEL_RUNS) if long_runs or short_runs else None


def repeats_stick(run: Run) -> Diagnosis | None:
    """Under noise, runs can leave no part at all. Repeats then agree more than planned."""
    design, bins, _ = run
    first, stop = bins.asks[:, 2], bins.asks[:, 3]
    if not bins.noise or design.components == 1 or (stop - first).min() < 2:
        return None
    y = bins.y.reshape(-1, bins.per_bin)[:_SAMPLE]
    telling = abs(y[:, first]) > standard_for(run).outlying
    near = 3 * bins.noise  # two repeats of one vector are this close 97 times in 100
    agree = (abs(y[:, first] - y[:, first + 1]) < near)[telling]
    planned = sum(weight**2 for weight in design.weights)
    return Diagnosis(Cause.LABEL_RUNS) if _exceeds(agree, (1 + planned) / 2) else None


def weights(run: Run) -> Diagnosis | None:
    """Two measurements of a bin agree more often than the planned weights would have them."""
    balls = run.board.found()
    if balls["shared"].sum() > _MATERIAL * len(balls):  # equal entries make vectors agree, too
        return None
    _, any_two, largest = _rates(run)
    if not _exceeds(any_two, sum(weight**2 for weight in run.design.weights) + _MATERIAL):
        return None
    return Diagnosis(Cause.WEIGHTS, float(largest.mean()))


def _rates(run: Run) -> np.ndarray:
    design, bins, board = run
    rates = np.full((min(design.bins, _SAMPLE), 3), np.nan)
    _agreement(design.code, bins, standard_for(run), board, np.empty(SLOTS, MATCH), rates)
    return rates[~np.isnan(rates[:, 0])].T


def _exceeds(rates: np.ndarray, level: float) -> bool:
    """Whether the mean is above a level, beyond chance."""
    if len(rates) < 10:  # too few to know their own spread
        return False
    return rates.mean() - level > sigmas(FALSE_ALARM) * rates.std() / math.sqrt(len(rates))


@jit
def _agreement(
    code: Code,
    bins: Bins,
    standard: Standard,
    board: Board,
    matches: np.ndarray,
    rates: np.ndarray,
) -> None:
    """For each bin that has a part with a ball, three rates.

    They are how often two neighbouring measurements are of one such part, how often any two are,
    and the share of the largest part.
    """
    P = bins.per_bin
    labels = board.labels
    for bin in range(len(rates)):
        pause(bins, bin)
        count = 0
        for i in range(board.bins[bin].parts):
            if board.parts[bin, i].holds:
                lay_out_members(code, board, bin, board.parts[bin, i].members, count)
                is_measured(bins, standard, board, bin, count)
                count += 1
        if count == 0:
            continue
        label(bins, standard, board, bin, matches[:count], labels)
        neighbours = pairs = largest = 0
        for i in range(1, P):
            neighbours += labels[i] >= 0 and labels[i] == labels[i - 1]
        for match in matches[:count]:
            pairs += match.labelled * (match.labelled - 1)
            largest = max(largest, match.readings)
        rates[bin, 0] = neighbours / (P - 1)
        rates[bin, 1] = pairs / (P * (P - 1))
        rates[bin, 2] = largest / P
