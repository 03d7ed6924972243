"""Whether an answer is complete and, if not, why and what to try."""

import math
from typing import NamedTuple

import numpy as np

from .bins import Bins
from .board import Board
from .design import Design
from .measurements import DOUBLE

_RISK = 1e-4  # the chance of a hidden non-zero, above which an answer is not called complete


class Answer(NamedTuple):
    design: Design
    bins: Bins
    board: Board
    unit: float  # of the values in `bins` and `board`
    missing: bool


class Fit(NamedTuple):
    """What the final check found."""

    entries: int
    undecided: int  # balls that some vector may or may not hold
    extra: bool  # whether more vectors show than were planned for
    unexplained: int
    suspects: np.ndarray
    blind: int  # bins in which rounding could hide a ball as small as the smallest found
    labels: np.ndarray
    weights: np.ndarray


def diagnose(answer: Answer, fit: Fit, method: str) -> str:
    """What keeps an answer from being complete; empty if nothing does."""
    design, L = answer.design, answer.design.components
    stronger = 'method="auto", or ' if method == "paper" else ""
    if fit.extra:
        return f"the measurements come from more than {L}; use a design with more components"
    if fit.unexplained:
        listed = ", ".join(map(str, fit.suspects[:5])) + ", ..." * (len(fit.suspects) > 5)
        cause = _cause(answer, fit, stronger)
        are = "measurement is" if fit.unexplained == 1 else "measurements are"
        return f"{fit.unexplained} {are} unexplained (from 0: {listed}); {cause}"
    if fit.undecided:
        return _untold(fit, stronger)
    if _concealment(answer) * max(sum(design.sparsities), fit.entries, 1) > _RISK:
        if answer.missing:
            return "so many measurements are missing that a non-zero could hide; measure them again"
        return "the design is so thin that a non-zero could go unmeasured; raise degree or repeats"
    if not design._noise and fit.entries * (fit.blind / design.bins) ** design.degree > _RISK:
        return (
            "the values span so wide a range that rounding could hide small ones; "
            "measure with more digits, or raise degree and bins"
        )
    if fit.entries and not min(fit.weights.tolist()) > 0:
        shown = sum(bool((fit.labels == row).any()) for row in range(L))
        if shown < L:
            return f"only {shown} of the {L} can be told apart in the data; try fewer components"
    return ""


def _untold(fit: Fit, stronger: str) -> str:
    return (
        f"the vectors of {fit.undecided} non-zeros cannot be told; try {stronger}a higher degree, "
        "or a design planned for the true sparsity"
    )


def _concealment(answer: Answer) -> float:
    """The chance that a vector was never drawn in the d bins with the fewest measurements."""
    design, bins = answer.design, answer.bins
    full = len(range(bins.per_bin)[design._witnesses])
    seen = full * design.degree
    if answer.missing:
        present = ~np.isnan(bins.y).any(axis=1).reshape(design.bins, -1)[:, design._witnesses]
        counts = np.sort(present.sum(axis=1))[: design.degree]
        # Under noise a few odd measurements pass for chance, so a thinned bin is no witness.
        seen = int(counts[counts >= 0.7 * full].sum() if bins.noise else counts.sum())
    return (1 - min(design.weights)) ** seen


def _cause(answer: Answer, fit: Fit, stronger: str) -> str:
    """The likeliest reason for unexplained measurements."""
    design, bins = answer.design, answer.bins
    if fit.undecided and not np.count_nonzero(bins.unread):
        return _untold(fit, stronger)
    if bins.noise:
        return (
            f"try {stronger}more repeats or bins, and check that the noise is at most "
            f"{bins.noise:g} and the values are as the design declares"
        )
    if bins.y.shape[1] == 1 and design.dtype.kind == "c":
        return "they are real but the queries are complex, so give their imaginary parts too"
    relative = bins.precision
    if bins.floor:
        relative = bins.floor / np.sqrt(np.nanmean(np.minimum(abs(bins.y), 1e150) ** 2))
    # A missing ball spoils many measurements of the same bins; a fault strikes alone.
    count, spoilt = len(fit.suspects), len(np.unique(fit.suspects // bins.per_bin))
    if fit.entries and not fit.undecided and count < min(1.5 * spoilt, len(bins.y) / 10):
        return "they may be faults, so measure them again or mark them missing with NaN"
    needed, digits = math.ceil(math.log10(design.n)) + 4, max(int(math.log10(5.1 / relative)), 0)
    if digits < needed and relative > DOUBLE:
        return (
            f"they carry about {digits} significant digits and n = {design.n} needs {needed} or "
            "more, so save them with more digits"
        )
    finer = f"more than {digits} digits (very small values need them), or " * (digits < 15)
    return (
        f"try {stronger}{finer}a design with a larger sparsity or more components, and check that "
        "these measurements are of this design and free of noise"
    )
