"""The account: which measurements each vector explains, and where each was seen."""

import math
from typing import NamedTuple

import numpy as np

from .._support.jit import inline, jit
from ..designs.interface import SIGMAS, Bins, Code, pause, size
from ..peeling.bits import contains, only
from ..peeling.board import AHEAD, Board, Run, look_ahead
from ..peeling.shares import exact_tolerance, lay_out_colours
from .matching import MATCH, UNEXPLAINED, is_measured, label
from .standard import Standard, standard_for

_ROW = np.dtype(  # for one vector, counts of bins, and then of measurements
    [
        ("seen", "i8"),  # its share was measured, and is no other vector's
        ("tied", "i8"),  # its share was measured, but may have been another's
        ("absent", "i8"),  # its share was not measured
        ("blind", "i8"),  # rounding would hide a ball as small as the smallest that was found
        ("labelled", "i8"),
    ]
)
_RESIDUALS = np.dtype([("count", "f8"), ("total", "f8"), ("squares", "f8")])


class Account(NamedTuple):
    """How the coloured balls on a board compare with the measurements."""

    labels: np.ndarray  # per measurement, a colour or one of the labels of `matching`
    measured: np.ndarray  # per bin, the set of colours whose share was measured
    rows: np.ndarray  # per colour
    residuals: np.ndarray  # per bin under noise, as in `matching.MATCH`; otherwise empty
    matches: np.ndarray  # scratch

    def unexplained(self) -> np.ndarray:
        """Which measurements no colour explains, by bin."""
        return (self.labels == UNEXPLAINED).reshape(len(self.measured), -1)

    def noise(self) -> float:
        """The root mean square residual of the measurements that are explained."""
        if not len(self.residuals):
            return 0.0
        count = self.residuals["count"].sum()
        return math.sqrt(self.residuals["squares"].sum() / count) if count else math.nan


def informative(run: Run) -> np.ndarray:
    """Which measurements stand out from zero, by bin."""
    design, bins, _ = run
    least = standard_for(run).outlying or SIGMAS * bins.floor
    stands_out = np.empty(len(bins.y), bool)
    _exceed(bins, least, stands_out)
    return stands_out.reshape(design.bins, -1)


@jit
def _exceed(bins: Bins, least: float, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = (abs(bins.y[i, 0]) > least) | (abs(bins.y[i, -1]) > least)


def blank_account(run: Run) -> Account:
    design, bins, _ = run
    return Account(
        np.empty(design.num_measurements, np.int8),
        np.empty(design.bins, np.int64),
        np.zeros(design.components, _ROW),
        np.zeros(design.bins if bins.noise else 0, _RESIDUALS),
        np.empty(design.components + 1, MATCH),
    )


def account_for(run: Run) -> Account:
    account = blank_account(run)
    _enter_all(run.design.code, run.bins, standard_for(run), run.board, account)
    return account


@jit
def _enter_all(code: Code, bins: Bins, standard: Standard, board: Board, account: Account) -> None:
    smallest = smallest_entry(board)
    for bin in range(code.graph.bins):
        pause(bins, bin)
        look_ahead(bins, board, bin + AHEAD)
        enter(code, bins, standard, board, bin, smallest, account)


@inline
def smallest_entry(board: Board) -> float:
    smallest = math.inf
    for ball in board.balls[: board.tally[0].balls]:
        if ball.has:
            smallest = min(smallest, size(ball.value))
    return smallest


@inline
def enter(
    code: Code,
    bins: Bins,
    standard: Standard,
    board: Board,
    bin: int,
    smallest: float,
    account: Account,
) -> bool:
    """Enter one bin. Returns whether the colours that were measured explain all of it.

    Each colour's share is left in the slot of its number, and its match in `account.matches`.
    """
    colours = len(account.rows)
    lay_out_colours(code, board, bin, colours)
    measured = 0
    for colour in range(colours):
        measured |= is_measured(bins, standard, board, bin, colour) * only(colour)
    account.measured[bin] = measured
    labels = account.labels[bin * bins.per_bin : (bin + 1) * bins.per_bin]
    label(bins, standard, board, bin, account.matches[:colours], labels)

    explained = 0
    for colour, row in enumerate(account.rows):
        match = account.matches[colour]
        row.labelled += match.labelled
        if not contains(measured, colour):
            row.absent += 1
            continue
        explained += match.readings if bins.noise else match.labelled
        row.seen += match.labelled > 0
        row.tied += match.labelled == 0
        if bins.noise:
            sums = account.residuals[bin]
            sums.count += match.readings
            sums.total += match.total
            sums.squares += match.squares
        else:
            row.blind += exact_tolerance(bins, board.shares[colour].variance) > smallest
    return explained == bins.per_bin
