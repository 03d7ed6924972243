"""Write a verdict up as a `Recovery`."""

import math

import numpy as np
from scipy import sparse

from .._support.jit import jit
from ..designs.interface import SIGMAS
from ..peeling.bits import contains
from ..peeling.shares import GROWTH
from ..precision import LOUDER, relative_error
from ..recovery import Recovery, Stage, counted
from .causes import Cause, Diagnosis
from .diagnosis import diagnose
from .matching import AMBIGUOUS, UNEXPLAINED
from .proof import believe
from .verdict import Verdict

_REAL = GROWTH * SIGMAS  # standard errors within which an imaginary part is rounding
_BALLS = {kind: np.dtype([("location", "i8"), ("value", kind)]) for kind in "dD"}

# After these, a ball that was found may not be a true one.
_MISLEADING = {Cause.SHIFT, Cause.CONJUGATE, Cause.OFFSET, Cause.GAIN, Cause.STRETCH, Cause.UNKNOWN}


def report(verdict: Verdict, history: list[Stage], method: str) -> Recovery:
    """The labels and suspects of several runs count through them in turn."""
    accounts = verdict.answer.accounts
    design, bins, _ = verdict.runs[0]
    diagnosis = None if verdict.complete else diagnose(verdict)._replace(paper=method == "paper")
    coef, errors = _coef(verdict)

    unassigned = np.empty(0, _BALLS[coef.dtype.char])
    if diagnosis and diagnosis.cause not in _MISLEADING:
        unassigned = _unassigned(verdict)
    labels = accounts[0].labels
    if len(accounts) > 1:
        labels = np.concatenate([account.labels for account in accounts])
    suspects = np.flatnonzero(labels == UNEXPLAINED)
    louder = bins.noise and diagnosis and diagnosis.cause == Cause.NOISE
    return Recovery(
        coef,
        verdict.complete,
        _message(verdict, diagnosis),
        unassigned,
        np.maximum(labels, AMBIGUOUS),
        _weights(verdict),
        len(suspects),
        suspects,
        tuple(history),
        errors,
        bins.noise if louder else accounts[0].noise(),
        max(relative_error(run.bins) for run in verdict.runs),
        design,
        diagnosis,
    )


def _message(verdict: Verdict, diagnosis: Diagnosis | None) -> str:
    design, bins, _ = verdict.runs[0]
    L = design.components
    opening = f"Recovered {counted(verdict.answer.entries, 'non-zero')} in {counted(L, 'vector')}"
    if diagnosis:
        more_runs = "; or add more runs" if len(verdict.runs) > 1 else ""
        return f"{opening}, but {diagnosis.sentence(design)}{more_runs}."
    ending = f"which explain{'s' * (L == 1)} the measurements"
    if bins.noise > LOUDER * design.noise:
        noise = verdict.answer.accounts[0].noise()
        ending += f", though the noise is about {noise:.2g}, not {design.noise:g}"
    return f"{opening}, {ending}."


def _weights(verdict: Verdict) -> np.ndarray:
    """Each vector's share of the labels, in the bins where it could be told from the others."""
    rates = [0.0] * verdict.runs[0].design.components
    for account in verdict.answer.accounts:
        for row, (seen, _, absent, _, labelled) in enumerate(account.rows.tolist()):
            rates[row] += labelled / max(seen + absent, 1)
    total = sum(rates) or math.nan
    return np.array([rate / total for rate in rates])


def _coef(verdict: Verdict) -> tuple[sparse.csr_array, np.ndarray]:
    """The entries, and their standard errors."""
    design, bins, _ = verdict.runs[0]
    balls, _, count = verdict.answer
    starts = np.empty(design.components + 1, np.int64)
    locations = np.empty(count, np.int64)
    values = np.empty(count, complex)
    errors = np.empty(count)
    real = _gather(balls, balls["location"].argsort(), bins.unit, starts, locations, values, errors)
    data = values.real.copy() if real else values
    return sparse.csr_array((data, locations, starts), (design.components, design.n)), errors


@jit
def _gather(
    balls: np.ndarray,
    order: np.ndarray,
    unit: float,
    starts: np.ndarray,
    locations: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> bool:
    """Fill the arrays of a CSR array. Returns whether every imaginary part is rounding error."""
    count = 0
    real = True
    for colour in range(len(starts) - 1):
        starts[colour] = count
        for index in order:
            ball = balls[index]
            if contains(ball.has, colour):
                locations[count] = ball.location
                values[count] = ball.value * unit
                errors[count] = math.sqrt(ball.variance) * unit
                real &= abs(values[count].imag) <= _REAL * errors[count]
                count += 1
    starts[-1] = count
    return real


def _unassigned(verdict: Verdict) -> np.ndarray:
    """The balls that have no colour, but may have one. Without noise, one sighting will do."""
    design, bins, board = verdict.runs[0]
    if not bins.noise:
        believe(verdict.runs, sightings=1)
    balls = board.found()
    every = (1 << design.components) - 1
    loose = balls[balls["believed"] & (balls["has"] == 0) & (balls["lacks"] & every != every)]
    loose = loose[loose["location"].argsort()]
    real = (abs(loose["value"].imag) <= _REAL * np.sqrt(loose["variance"])).all()
    found = np.empty(len(loose), _BALLS["d" if real else "D"])
    found["location"] = loose["location"]
    found["value"] = (loose["value"].real if real else loose["value"]) * bins.unit
    return found
