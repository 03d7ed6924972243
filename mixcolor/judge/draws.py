"""Does each measurement draw its vector anew, with the planned weights?

The parts can tell even where no colour is proved.
"""

import math

import numpy as np

from .._jit import jit
from ..causes import Cause, Diagnosis
from ..designs.interface import Bins, Code
from ..peeling.board import SLOTS, Board, Run
from ..peeling.shares import lay_out_members
from .matching import MATCH, is_measured, label
from .standard import FALSE_ALARM, Standard, sigmas, standard_for

_SAMPLE = 2000  # bins that are looked at; rates are then good to about 1%
_MATERIAL = 0.05  # a smaller excess in a rate is within the planners' margins
_OFTEN_ABSENT = 1 / 4  # no plan leaves a vector out of more than one bin in ten


def unevenness(run: Run) -> Diagnosis | None:
    design, bins, board = run
    if design.components == 1:
        return None
    rates = np.full((min(design.bins, _SAMPLE), 3), np.nan)
    _agreement(design.code, bins, standard_for(run), board, np.empty(SLOTS, MATCH), rates)
    neighbours, any_two, largest = rates[~np.isnan(rates[:, 0])].T

    balls = board.found()
    absent = balls["absences"].sum()
    long_runs = (
        absent > _OFTEN_ABSENT * (absent + balls["sightings"].sum()) and absent > design.degree
    )
    if _is_positive(neighbours - any_two) or long_runs or _is_positive(_repeats_stick(run)):
        return Diagnosis(Cause.LABEL_RUNS)
    if _is_positive(any_two - sum(weight**2 for weight in design.weights)):
        return Diagnosis(Cause.WEIGHTS, float(largest.mean()))
    return None


def _is_positive(excess: np.ndarray) -> bool:
    """Whether the mean is above 0, by a material amount and beyond chance."""
    if len(excess) < 10:  # too few to know their own spread
        return False
    error = excess.std() / math.sqrt(len(excess))
    return excess.mean() > max(_MATERIAL, sigmas(FALSE_ALARM) * error)


def _repeats_stick(run: Run) -> np.ndarray:
    """Under noise, per bin: how much more often a repeat is near the next than near the last."""
    bins = run.bins
    first, stop = bins.asks[:, 2], bins.asks[:, 3]
    if not bins.noise or (stop - first).min() < 3:
        return np.empty(0)
    y = bins.y.reshape(-1, bins.per_bin)[:_SAMPLE]
    near = 3 * bins.noise  # two repeats of one vector are this close 97 times in 100
    following = abs(y[:, first] - y[:, first + 1]) < near
    last = abs(y[:, first] - y[:, stop - 1]) < near
    return following.mean(axis=1) - last.mean(axis=1)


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
