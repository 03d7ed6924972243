"""Turn the coloured balls into a `Recovery`, by way of the final check."""

import math

import numpy as np
from scipy import sparse

from ._jit import jit
from .board import BALLS, board_of, take_stock
from .checking import final_check
from .diagnosis import Answer, Fit, diagnose
from .recovery import Recovery, Stage
from .refit import refit

_NO_BALLS = {
    real: np.empty(0, [("location", "i8"), ("value", "f8" if real else "c16")])
    for real in (True, False)
}


@jit
def _gather(
    balls: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    locations: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> bool:
    """Fill the arrays of a CSR array. Returns whether every imaginary part is rounding error."""
    count, real = 0, True
    for colour in range(len(starts) - 1):
        starts[colour] = count
        for index in order:
            ball = balls[index]
            if ball.has >> colour & 1:
                locations[count], values[count] = ball.location, ball.value
                errors[count] = math.sqrt(ball.variance)
                real &= abs(ball.value.imag) <= 24 * errors[count]
                count += 1
    starts[-1] = count
    return real


def _entries(answer: Answer, count: int) -> tuple[np.ndarray, ...]:
    """The row starts, locations, values and errors of the `count` coloured entries."""
    balls = answer.board.balls
    order = balls["location"][: answer.board.tally[BALLS]].argsort()
    starts, locations = np.empty(answer.design.components + 1, np.int64), np.empty(count, np.int64)
    values, errors = np.empty(count, complex), np.empty(count)
    real = _gather(balls, order, starts, locations, values, errors)
    return starts, locations, values.real.copy() if real else values, errors


def _drop_a_colour(balls: np.ndarray, L: int) -> None:
    """Of L + 1 colours, keep the L with the most balls."""
    drop = np.argmin([np.count_nonzero(balls["has"] >> c & 1) for c in range(L + 1)])
    low = (1 << int(drop)) - 1
    balls["has"], balls["lacks"] = balls["has"] & low | balls["has"] >> 1 & ~low, 0


def _refitted(answer: Answer, count: int) -> tuple[Answer, float]:
    """The same entries, each as a ball of its own with the value that fits best, and the noise."""
    starts, *entries = _entries(answer, count)
    board = board_of(answer.design, starts, *entries)
    return answer._replace(board=board), refit(answer.design, answer.bins, board)


def _unassigned(answer: Answer) -> np.ndarray:
    balls, every = answer.board.found(), (1 << answer.design.components) - 1
    loose = balls[
        (balls["has"] == 0) & (balls["lacks"] & every != every) & (balls["evidence"] >= 1)
    ]
    real = bool((abs(loose["value"].imag) <= 24 * np.sqrt(loose["variance"])).all())
    found = np.empty(len(loose), _NO_BALLS[real].dtype)
    found["location"] = loose["location"]
    found["value"] = (loose["value"].real if real else loose["value"]) * answer.unit
    return found[found["location"].argsort()]


def conclude(answer: Answer, history: tuple[Stage, ...], method: str) -> Recovery:
    """Check the coloured balls against every measurement, and say what they amount to."""
    design, bins, board, unit, _ = answer
    L, stock = design.components, take_stock(board, design.components)
    extra = stock.colours >> L != 0
    if extra:
        _drop_a_colour(board.found(), L)
        stock = take_stock(board, L)
    labels = np.empty(design.num_measurements, np.int8)
    while True:
        final, entries, weights = answer, stock.entries, np.zeros(L)
        if design._refits:
            final, fitted = _refitted(answer, entries)
            entries = take_stock(final.board, L).entries
        unexplained, blind, noise = final_check(
            design._code, bins, final.board, stock.smallest, labels, weights
        )
        if not (unexplained and stock.doubted):
            break
        balls = board.found()  # only a perfect fit clears the balls of a contradictory bin
        balls["has"][balls["doubted"]] = balls["lacks"][balls["doubted"]] = 0
        balls["doubted"] = False
        stock = take_stock(board, L)

    starts, locations, values, errors = _entries(final, entries)
    if unit != 1:
        values, errors = values * unit, errors * unit
    # The constructor's checks would take a tenth of a small decode.
    coef = object.__new__(sparse.csr_array)
    coef.__dict__.update(design._blank.__dict__, data=values, indices=locations, indptr=starts)

    suspects = np.flatnonzero(labels == -2) if unexplained else np.empty(0, np.int64)
    if unexplained:
        labels[suspects] = -1
    fit = Fit(entries, stock.undecided, extra, unexplained, suspects, blind, labels, weights)
    problem = diagnose(answer, fit, method)
    count = f"{entries} non-zero{'s' * (entries != 1)}"
    ending = f"but {problem}" if problem else f"which explain{'s' * (L == 1)} the measurements"
    return Recovery(
        coef,
        not problem,
        f"Recovered {count} in {L} vector{'s' * (L > 1)}, {ending}.",
        _unassigned(answer) if stock.undecided else _NO_BALLS[values.dtype.kind == "f"][:],
        labels,
        weights,
        unexplained,
        suspects,
        history,
        errors,
        fitted if design._refits else noise,
        bins.precision,
        design,
    )
