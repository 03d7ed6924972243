"""Majority voting: merge independent runs on the same vectors into one answer."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .bins import NOISE_WINDOW
from .board import board_of
from .decoding import decode
from .design import Design
from .diagnosis import Answer
from .measurements import as_numbers, into_bins
from .recovery import Recovery, Stage
from .scoring import agreement
from .verdict import conclude

_Ballot = tuple[Recovery, np.ndarray]  # a run, and for each of its rows the merged row or -1


def majority_vote(
    runs: Iterable[tuple[Design, ArrayLike]],
    *,
    method: str = "auto",
    precision: float | None = None,
) -> Recovery:
    """Decode each (design, y), match the rows of the results, and vote on every entry.

    The designs should differ in their seeds. A run that did not find an entry abstains, since the
    decoder makes no false discovery; so an entry is lost only if every run loses it. The merged
    answer is checked against all the measurements. Its `labels` and `suspects` count through the
    runs in turn, and its `history` has the merged total after each.
    """
    pairs = [(design, y) for design, y in runs]
    results = [decode(design, y, method=method, precision=precision) for design, y in pairs]
    if len({result.coef.shape for result in results}) != 1:
        raise ValueError("runs must hold one or more (design, y), all of the same n and components")
    top = max(abs(result.coef.data).max(initial=0) for result in results)
    tolerance = max(max(r.design._noise, top * 1e-9, top * 100 * r.precision) for r in results)

    ballots: list[_Ballot] = []
    waiting = sorted(results, key=lambda result: -result.coef.nnz)
    coef, errors, history = sparse.csr_array(results[0].coef.shape), np.empty(0), []
    for result in waiting * 2:  # a second turn, for rows that had too little to match with
        others = [ballot for ballot in ballots if ballot[0] is not result]
        ballots = [*others, (result, _match(result, coef, tolerance))]
        coef, errors = _count(ballots, tolerance)
        history.append(Stage("vote", coef.nnz, coef.nnz, 0))

    checks = [_check(design, y, precision, coef, errors, method) for design, y in pairs]
    if any(_spoilt(*run) for run in zip(pairs, results, checks, strict=True)):
        # Vectors that agree in most entries can be mismatched. Trust the best run alone.
        coef, errors = waiting[0].coef, waiting[0].errors
        checks = [_check(design, y, precision, coef, errors, method) for design, y in pairs]
    return _merged(results, checks, coef, errors, tolerance, tuple(history[: len(results)]))


def _match(result: Recovery, merged: sparse.csr_array, tolerance: float) -> np.ndarray:
    """For each row of a run: the merged row of the same vector, an empty one, or -1 if in doubt."""
    mine, theirs = np.diff(result.coef.indptr), np.diff(merged.indptr)
    agree = agreement(result.coef, merged, tolerance)[0]
    densest = max(*result.design.sparsities, *mine, *theirs, 1)
    expected = np.outer(mine, theirs) / densest  # the overlap of two samples of one vector
    same = agree > expected / 2
    same &= (agree == agree.max(axis=0)) & (agree == agree.max(axis=1, keepdims=True))
    same &= (same.sum(axis=0) == 1) & (same.sum(axis=1, keepdims=True) == 1)
    target, empty = np.where(same.any(axis=1), same.argmax(axis=1), -1), np.flatnonzero(theirs == 0)
    differs = (theirs == 0) | same.any(axis=0) | ((expected > 12) & (agree < expected / 4))
    new = np.flatnonzero((target < 0) & (mine > 0) & differs.all(axis=1))[: len(empty)]
    target[new] = empty[: len(new)]
    return target


def _count(ballots: list[_Ballot], tolerance: float) -> tuple[sparse.csr_array, np.ndarray]:
    """The entries on which most of the runs that found them agree, and their standard errors."""
    L, n = ballots[0][0].coef.shape
    row = np.concatenate([np.repeat(rows, np.diff(r.coef.indptr)) for r, rows in ballots])
    place = row * n + np.concatenate([r.coef.indices for r, _ in ballots])
    value = np.concatenate([r.coef.data for r, _ in ballots])
    error = np.concatenate([r.errors for r, _ in ballots])
    order = np.lexsort((value.real, place))[np.count_nonzero(row < 0) :]
    place, value, error = place[order], value[order], error[order]
    place, start, votes = np.unique(place, return_index=True, return_counts=True)
    if not len(place):
        return sparse.csr_array((L, n)), error
    median = value[start + votes // 2]  # a majority, if there is one, includes the median
    off = value - np.repeat(median, votes)
    agrees = abs(off) <= tolerance
    ayes = np.add.reduceat(agrees, start, dtype=int)
    mean = median + np.add.reduceat(off * agrees, start) / ayes
    error = np.hypot.reduceat(error * agrees, start) / ayes
    won = 2 * ayes > votes
    starts = place[won].searchsorted(np.arange(L + 1) * n)
    return sparse.csr_array((mean[won], place[won] % n, starts), shape=(L, n)), error[won]


def _check(
    design: Design,
    y: ArrayLike,
    precision: float | None,
    coef: Any,
    errors: np.ndarray,
    method: str,
) -> Recovery:
    bins, unit, missing = into_bins(design, y, precision)
    values = coef.data / unit
    errors = errors / unit + bins.precision * abs(values)
    board = board_of(design, coef.indptr, coef.indices, values, errors)
    return conclude(Answer(design, bins, board, unit, missing), (), method)


def _spoilt(run: tuple[Design, ArrayLike], alone: Recovery, merged: Recovery) -> bool:
    """Whether merging lost non-zero measurements that a run explained. Right entries never do."""
    design, y = run
    telling = abs(as_numbers(y, design.num_measurements)) > NOISE_WINDOW * design._noise
    if not design._noise:
        return bool(telling[np.setdiff1d(merged.suspects, alone.suspects)].any())
    lost = np.zeros(len(telling), int)  # under noise some match by chance, so count by the bin
    lost[merged.suspects] += 1
    lost[alone.suspects] -= 1
    return bool((lost * telling).reshape(design.bins, -1).mean(axis=1).max() > 0.2)


def _merged(
    results: list[Recovery],
    checks: list[Recovery],
    coef: sparse.csr_array,
    errors: np.ndarray,
    tolerance: float,
    history: tuple[Stage, ...],
) -> Recovery:
    # A row is known to lack another's entry only if it was drawn in one of that entry's bins.
    tested = np.zeros((coef.shape[0], coef.nnz), bool)
    for check in checks:
        labels, bins = (
            check.labels.reshape(check.design.bins, -1),
            check.design.bins_of(coef.indices),
        )
        for row, seen in enumerate(tested):
            seen |= ((labels == row) | (labels == -1)).any(axis=1)[bins].any(axis=1)
    flawed = [check.message for check in checks if not check.complete]
    if not tested.all():
        flawed.append("Some entries may be in further vectors too.")

    known: dict[int, list[complex]] = {}
    for location, value in zip(coef.indices.tolist(), coef.data.tolist(), strict=True):
        known.setdefault(location, []).append(value)
    loose = []
    for result in results if flawed else []:
        found = zip(result.coef.indices.tolist(), result.coef.data.tolist(), strict=True)
        for location, value in [*result.unassigned.tolist(), *found]:
            if all(abs(value - other) > tolerance for other in known.setdefault(location, [])):
                known[location].append(value)
                loose.append((location, value))
    kind = np.result_type(coef.dtype, *(result.unassigned["value"].dtype for result in results))
    starts = np.cumsum([0] + [len(check.labels) for check in checks[:-1]])
    return dataclasses.replace(
        checks[0],
        coef=coef,
        errors=errors,
        complete=not flawed,
        message=f"{flawed[0][:-1]}; or add more runs." if flawed else checks[0].message,
        unassigned=np.array(
            sorted(loose, key=lambda ball: ball[0]), [("location", "i8"), ("value", kind)]
        ),
        labels=np.concatenate([check.labels for check in checks]),
        weights=np.mean([check.weights for check in checks], axis=0),
        unexplained=sum(check.unexplained for check in checks),
        suspects=np.concatenate([c.suspects + s for c, s in zip(checks, starts, strict=True)]),
        history=history,
        precision=max(check.precision for check in checks),
    )
