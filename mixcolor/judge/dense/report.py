"""Write a verdict on dense queries up as a `Recovery`."""

import math

import numpy as np
from scipy import sparse

from ...recovery import Recovery, Stage, counted
from ..standard import FALSE_ALARM, sigmas
from .verdict import Case, Verdict


def report(case: Case, verdict: Verdict, estimate: np.ndarray, history: list[Stage]) -> Recovery:
    """`estimate` has a row for each row of the result, in the unit of the samples."""
    design, used, unit = case.design, case.used, case.samples.unit
    L = len(estimate)
    rows = verdict.rows[:L]
    pairs = list(zip(rows, verdict.certain, strict=False))

    counts = np.zeros(L, int)
    counts[: len(rows)] = [certain.sum() for _, certain in pairs]
    values = unit * np.concatenate([row.values[certain] for row, certain in pairs])
    places = np.concatenate([row.places[certain] for row, certain in pairs])
    coef = sparse.csr_array((values, places, np.r_[0, counts.cumsum()]), shape=(L, design.n))
    errors = unit * np.repeat([row.error for row in rows], counts[: len(rows)])

    explains = np.array([row.explains for row in rows])
    owner = explains.argmax(axis=0)
    told = (explains.sum(axis=0) == 1) & np.array([row.earned for row in rows])[owner]
    labels = np.full(case.measurements, -1, np.int8)
    labels[used[told]] = owner[told]
    suspects = used[~explains.any(axis=0)]
    weights = np.zeros(L)
    weights[: len(rows)] = [row.count for row in rows]
    weights /= weights.sum() if any(row.earned for row in rows) else math.nan
    variance = np.average([row.misfit**2 for row in rows], weights=[row.freedom for row in rows])

    noise = float(np.sqrt(variance)) * unit / case.factor
    offset, shows = _offset(case, verdict)
    diagnosis = verdict.diagnosis
    message = f"Recovered {counted(coef.nnz, 'non-zero')} in {counted(L, 'vector')}"
    message += f" from {counted(len(used), 'measurement')}"
    message += f" with an offset of {offset:.3g}" * shows
    if diagnosis:
        diagnosis = diagnosis._replace(readings=tuple(used[[*diagnosis.readings]].tolist()))
        message += f", but {diagnosis.sentence(design)}."
    else:
        message += f". No entry larger than {_rounded_up(verdict.hidden * unit)} is missing"
        if design.noise is not None and not verdict.quiet:
            message += f", though the noise is about {noise:.2g}, not {design.noise:g}"
        message += "."
    return Recovery(
        coef=coef,
        complete=diagnosis is None,
        message=message,
        unassigned=np.empty(0, [("location", "i8"), ("value", coef.dtype)]),
        labels=labels,
        weights=weights,
        unexplained=len(suspects),
        suspects=suspects,
        history=tuple(history),
        errors=errors,
        noise=noise,
        precision=case.samples.precision,
        design=design,
        diagnosis=diagnosis,
        hidden=verdict.hidden * unit,
        offset=offset,
        guess=estimate * unit,
    )


def _offset(case: Case, verdict: Verdict) -> tuple[complex, bool]:
    """What the instrument adds to each measurement, and whether that is beyond chance."""
    samples = case.samples
    rows = [row for row, stands in zip(verdict.rows, verdict.stands, strict=True) if stands]
    if not rows:
        return math.nan, False
    offsets = [row.offset for row in rows]
    information = [1 / row.offset_error**2 for row in rows]
    offset = samples.centre / samples.unit + np.average(offsets, weights=information)
    shows = abs(offset) > sigmas(FALSE_ALARM) / math.sqrt(sum(information))
    offset *= samples.unit / case.factor
    return complex(offset) if samples.parts == 2 else float(offset.real), bool(shows)


def _rounded_up(bound: float) -> str:
    """To two digits, so that it is still a bound."""
    step = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{math.ceil(bound / step) * step:.2g}"
