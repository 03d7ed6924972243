"""Under noise, a small change of gain during the run still fits, and moves the values. How much?"""

import math

import numpy as np

from .._support.jit import jit
from ..designs.interface import Bins, Code
from ..peeling.board import Board, Run
from ..peeling.shares import lay_out_colours, prediction
from .account import Account, informative
from .misfit import end_of_run, fits_closely, is_flat
from .standard import FALSE_ALARM, FAULTY, allowed_error

_STEPS = 50  # gains that are tried each way; beyond them, little fits at all
_SAMPLE = 12  # bins of a stretch that are looked at; they fix the gain to about 0.1%
_STRAY = 3.0  # in σ: a sample further from a prediction is another vector's


def is_steady(run: Run, account: Account) -> bool:
    """A change of gain that matters would leave rough bins, or shares that do not fit."""
    seen = account.rows["seen"] > 0
    few_unfit = (account.rows["absent"][seen] <= FAULTY * run.design.bins).all()
    return bool(few_unfit) and fits_closely(run, account)


def drift(run: Run) -> tuple[float, float]:
    """How far the gain strays from 1: what some stretch shows, and what the two ends allow.

    The gain of a stretch is that by which the coloured balls must be scaled to fit it.
    """
    design, _, board = run
    largest = abs(board.found()["value"][board.found()["has"] != 0]).max(initial=0)
    live = np.flatnonzero(informative(run).any(axis=1) & ~is_flat(run))
    if not largest or not len(live):
        return 0.0, 0.0
    # One step moves the largest value by a sixth of what is allowed.
    changes = np.arange(-_STEPS, _STEPS + 1) * allowed_error(design) / 6 / largest
    end = end_of_run(len(live))
    spare = (end + 1) // 2  # the very ends may hold a short fault, which is to be survived
    ends = [_plausible(run, order[spare : spare + end], changes) for order in (live, live[::-1])]
    stretches = np.array_split(live, max(len(live) // (2 * end), 1))
    others = [_plausible(run, stretch, changes) for stretch in stretches]
    shown = max(abs(plausible).min() for plausible in ends + others)
    allowed = max(abs(plausible).max() for plausible in ends)
    return float(shown), float(allowed) if allowed < changes[-1] else math.inf


def _plausible(run: Run, stretch: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The changes of gain that these bins do not rule out."""
    design, bins, board = run
    stretch = stretch[:: 1 + len(stretch) // _SAMPLE].copy()
    spread = max(bins.noise, design.step / 4)  # values may lie that far off a grid
    fits = np.zeros((len(stretch), design.components, len(changes)))
    _fit(design.code, bins, board, stretch, 1 + changes, spread, fits)

    # A share that lacks a ball fits at no gain, and would only mislead. A whole one has at least
    # two thirds of the samples of the rarest vector, which each add about (3² - 1) / 2.
    start, stop = bins.witnesses
    samples = (bins.asks[stop - 1, 3] - bins.asks[start, 2]) * min(design.weights)
    whole = fits.max(axis=2) > 2 / 3 * samples * (_STRAY**2 - 1) / 2
    total = fits[whole].sum(axis=0)
    return changes[total >= total.max() + math.log(FALSE_ALARM)]


@jit
def _fit(
    code: Code,
    bins: Bins,
    board: Board,
    stretch: np.ndarray,
    gains: np.ndarray,
    spread: float,
    fits: np.ndarray,
) -> None:
    """The log likelihood of each gain, for each colour's share of each of these bins."""
    for place, bin in enumerate(stretch):
        lay_out_colours(code, board, bin, fits.shape[1])
        for colour, fit in enumerate(fits[place]):
            for query in range(bins.witnesses[0], bins.witnesses[1]):
                predicted = prediction(bins, board, colour, query).real / spread
                for i in range(bins.asks[query, 2], bins.asks[query, 3]):
                    y = bins.y[bin * bins.per_bin + i, 0] / spread
                    for k in range(len(gains)):
                        z = y - gains[k] * predicted
                        fit[k] += (_STRAY**2 - z**2) / 2 if abs(z) < _STRAY else 0.0
