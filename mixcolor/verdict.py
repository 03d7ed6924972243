"""The final check of an answer against its measurements, and the verdict on it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import checking
from .bins import Bins
from .board import Board, board_of
from .design import Design
from .measurements import DOUBLE
from .recovery import Recovery, Stage

_RISK = 1e-4  # the chance of a hidden non-zero, above which an answer is not called complete


class Answer(NamedTuple):
    design: Design
    bins: Bins
    board: Board
    unit: float  # of the values in `bins` and `board`
    missing: bool


class Fit(NamedTuple):
    labels: np.ndarray
    weights: np.ndarray
    unexplained: int
    blind: int
    noise: float


def allowance(design: Design) -> int:
    """How many measurements of one bin the noise alone may put out of every vector's reach."""
    return _allowance(design.num_measurements // design.bins, design.bins) if design._noise else 0


@lru_cache
def _allowance(per_bin: int, bins: int) -> int:
    from scipy.special import bdtrc

    stray = math.erfc(checking.NOISE_WINDOW / 1.1 / math.sqrt(2))  # σ is only known roughly
    return next(k for k in range(per_bin + 1) if bins * bdtrc(k, per_bin, stray) < 1e-3)


def fit(answer: Answer) -> Fit:
    design, bins, board = answer[:3]
    labels = np.empty(design.num_measurements, np.int8)
    weights, balls = np.zeros(design.components), board.found()
    smallest = float(abs(balls["value"]).min(initial=math.inf, where=balls["has"] != 0))
    unexplained, blind, noise = checking.final_check(
        design._code, bins, board, allowance(design), smallest, labels, weights
    )
    return Fit(labels, weights, unexplained, blind, noise)


def entries_of(board: Board, components: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and the ball of each entry, in the order of a CSR array."""
    balls = board.found()
    order = balls["location"].argsort()
    rows, place = (balls["has"][order] >> np.arange(components)[:, None] & 1).nonzero()
    return rows, order[place]


def undecided(balls: np.ndarray, components: int) -> np.ndarray:
    """Which balls are believed, yet neither known to be in some colour nor known not to be."""
    every = (1 << components) - 1
    return ((balls["has"] | balls["lacks"]) & every != every) & (balls["evidence"] >= 1)


def _drop_a_colour(balls: np.ndarray, L: int) -> None:
    """Of L + 1 colours, keep the L with the most balls."""
    drop = np.argmin([np.count_nonzero(balls["has"] >> c & 1) for c in range(L + 1)])
    low = (1 << int(drop)) - 1
    balls["has"], balls["lacks"] = balls["has"] & low | balls["has"] >> 1 & ~low, 0


def _refitted(answer: Answer) -> tuple[Answer, float]:
    """The same entries, each as a ball of its own with the value that fits best, and the noise."""
    from .refit import refit

    rows, index = entries_of(answer.board, answer.design.components)
    balls = answer.board.balls[index]
    errors = np.sqrt(balls["variance"])
    board = board_of(answer.design, balls["location"], balls["value"], errors, 1 << rows)
    return answer._replace(board=board), refit(answer.design, answer.bins, board)


def conclude(answer: Answer, history: tuple[Stage, ...], method: str) -> Recovery:
    """Check the coloured balls against every measurement, and say what they amount to."""
    design, L, balls = answer.design, answer.design.components, answer.board.found()
    extra = balls["has"].max(initial=0) >= 1 << L
    if extra:
        _drop_a_colour(balls, L)
    while True:
        final, noise = _refitted(answer) if design._refits else (answer, None)
        check = fit(final)
        if not (check.unexplained and balls["has"][balls["doubted"]].any()):
            break
        balls["has"][balls["doubted"]] = balls["lacks"][balls["doubted"]] = 0

    rows, index = entries_of(final.board, L)
    kept = final.board.balls
    values, errors = kept["value"][index], np.sqrt(kept["variance"][index])
    starts = rows.searchsorted(np.arange(L + 1))
    data = _plain(values, errors) * answer.unit
    coef = sparse.csr_array((data, kept["location"][index], starts), shape=(L, design.n))

    unsure = undecided(balls, L).nonzero()[0]
    unassigned = np.empty(0, _ENTRY[data.dtype.kind])
    if len(unsure):
        loose = balls[unsure[balls["has"][unsure] == 0]]
        found = _plain(loose["value"], np.sqrt(loose["variance"])) * answer.unit
        unassigned = np.empty(len(loose), _ENTRY[found.dtype.kind])
        unassigned["location"], unassigned["value"] = loose["location"], found
        unassigned.sort(order="location")

    labels, suspects = check.labels, np.empty(0, np.int64)
    if check.unexplained:
        suspects = np.flatnonzero(labels == -2)
        labels[suspects] = -1
    problem = _problem(answer, check, suspects, len(rows), len(unsure), extra, method)
    summary = f"Recovered {len(rows)} non-zeros in {L} vector{'s' * (L > 1)}"
    return Recovery(
        coef=coef,
        complete=not problem,
        message=f"{summary}, {f'but {problem}' if problem else 'which explain the measurements'}.",
        unassigned=unassigned,
        labels=labels,
        weights=check.weights,
        unexplained=check.unexplained,
        suspects=suspects,
        history=history,
        errors=errors * answer.unit,
        noise=check.noise if noise is None else noise,
        precision=answer.bins.precision,
        design=design,
    )


_ENTRY = {
    kind: np.dtype([("location", "i8"), ("value", t)]) for kind, t in [("f", "f8"), ("c", "c16")]
}


def _plain(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Real values, if the imaginary parts are all rounding error."""
    return values.real if (abs(values.imag) <= 24 * errors).all() else values


def concealment(answer: Answer) -> float:
    """The chance that a vector was never drawn in the d bins with the fewest measurements."""
    design, bins = answer.design, answer.bins
    full = len(range(bins.per_bin)[design._witnesses])
    seen = full * design.degree
    if answer.missing:
        present = ~np.isnan(bins.y).any(axis=1).reshape(design.bins, -1)[:, design._witnesses]
        counts = np.sort(present.sum(axis=1))[: design.degree]
        seen = int(counts[counts >= 0.7 * full].sum() if bins.noise else counts.sum())
    return (1 - min(design.weights)) ** seen


def _problem(
    answer: Answer,
    check: Fit,
    suspects: np.ndarray,
    entries: int,
    unsure: int,
    extra: bool,
    method: str,
) -> str:
    """What keeps an answer from being complete, and what to try; empty if nothing does."""
    design, bins = answer.design, answer.bins
    K, L = sum(design.sparsities), design.components
    stronger = 'method="auto", or ' if method == "paper" else ""
    if extra:
        return f"the measurements come from more than {L}; use a design with more components"
    if check.unexplained:
        listed = ", ".join(map(str, suspects[:5])) + ", …" * (len(suspects) > 5)
        cause = _cause(answer, suspects, entries, unsure, stronger)
        return f"{check.unexplained} measurements are unexplained (from 0: {listed}); {cause}"
    if unsure:
        return (
            f"the vectors of {unsure} non-zeros cannot be told; try {stronger}a higher degree, "
            "or a design planned for the true sparsity"
        )
    if concealment(answer) * max(K, entries) > _RISK:
        if answer.missing:
            return "so many measurements are missing that a non-zero could hide; measure them again"
        return "the design is so thin that a non-zero could go unmeasured; raise degree or repeats"
    if not bins.noise and entries * (check.blind / design.bins) ** design.degree > _RISK:
        return (
            "the values span so wide a range that rounding could hide small ones; "
            "measure with more digits, or raise degree and bins"
        )
    if entries and not all(weight > 0 for weight in check.weights.tolist()):
        shown = sum(bool((check.labels == row).any()) for row in range(L))
        if shown < L:
            return f"only {shown} of the {L} can be told apart in the data; try fewer components"
    return ""


def _cause(answer: Answer, suspects: np.ndarray, entries: int, unsure: int, stronger: str) -> str:
    """The likeliest reason for unexplained measurements."""
    design, bins = answer.design, answer.bins
    if bins.noise:
        return (
            f"try {stronger}more repeats or bins, and check that the noise is at most "
            f"{bins.noise:g} and the values are as the design declares"
        )
    relative = bins.precision
    if bins.floor:
        relative = bins.floor / np.sqrt(np.nanmean(np.minimum(abs(bins.y), 1e150) ** 2))
    needed = math.ceil(math.log10(design.n)) + 4
    if relative > 1.01 * max(5 * 10.0**-needed, DOUBLE):
        return (
            f"they carry about {max(round(math.log10(5 / relative)), 0)} significant digits and "
            f"n = {design.n} needs {needed} or more, so save them with more digits"
        )
    # A missing ball spoils many measurements of the same bins; a fault strikes alone.
    spoilt = len(np.unique(suspects // bins.per_bin))
    if entries and not unsure and len(suspects) < min(1.5 * spoilt, len(bins.y) / 10):
        return "they may be faults, so measure them again or mark them missing with NaN"
    return (
        f"try {stronger}a design with a larger sparsity or more components, and check that these "
        "measurements are of this design and free of noise"
    )
