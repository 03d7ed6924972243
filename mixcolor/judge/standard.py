"""The judge's standard of proof: its error rate, and the tolerances that follow from it."""

import math
from functools import lru_cache
from typing import NamedTuple

from scipy.special import betaincinv, ndtri

from ..designs.binned import BinnedDesign
from ..peeling.board import Run

EXACT_RISK = 1e-6  # the chance of a wrong entry or a false `complete`, in one decode
NOISY_RISK = 1e-4  # the same under noise

# Belief, odds and values each have a tenth of that chance. Hiding has the rest, since the planners
# leave it the least room.
_EACH = 0.1
_HIDING = 0.7

# The chance that one of the tests for a misfit fails a right answer. That costs only `complete`.
FALSE_ALARM = 1e-3

# The share of the measurements that can be put down to faults, with the model still taken to hold.
# Faults of up to 2% must be survived, and in a small design 2% of a run can touch 5% of its bins.
FAULTY = 0.05

LISTED = 5  # outliers that a message names

_WIDEST_WINDOW = 3.0  # in σ: it takes in 99.7% of a vector's samples, so a wider one only blurs

# Under noise, a share is measured if this many of its queries reach the quorum. A right share does
# so in over nine of ten. A wrong one does in those that its error spares, which are under half,
# and now and then in the others.
MOST_QUERIES = 3 / 4
_NOW_AND_THEN = 1 / 4


class Standard(NamedTuple):
    """How close a measurement must be to a prediction. The last four are 0 without noise."""

    risk: float  # of one test
    hiding: float  # the chance of a hidden non-zero that `complete` allows
    window: float  # a sample this close to a share's prediction speaks for the share
    quorum: int  # the samples of a query that must do so
    outlying: float  # a sample further than this from every prediction is unexplained
    blur: float  # a ball smaller than this can be in a share, or not, unnoticed


_EXACT = Standard(EXACT_RISK * _EACH, EXACT_RISK * _HIDING, 0.0, 0, 0.0, 0.0)
NOISY = _EXACT._replace(risk=NOISY_RISK * _EACH, hiding=NOISY_RISK * _HIDING)


def sigmas(chance: float) -> float:
    """The z that a normal variable exceeds in magnitude with this chance."""
    return -float(ndtri(chance / 2))


def allowed_error(design: BinnedDesign) -> float:
    """Under noise, a value is right if it rounds to the true one on a grid, or is within σ."""
    return design.step / 2 or design.noise


def standard_for(run: Run) -> Standard:
    return _under_noise(run.design, run.bins.noise) if run.bins.noise else _EXACT


@lru_cache
def _under_noise(design: BinnedDesign, noise: float) -> Standard:
    window = design.smallest / 2  # half way to the nearest rival prediction
    if not design.step:
        window = min(window, _WIDEST_WINDOW * noise)
    repeats = design.layout.per_bin // len(design.layout.asks)
    expected = repeats * min(design.weights) * math.erf(window / noise / math.sqrt(2))
    quorum = max(int(expected / 2), 1)  # half way between a right share's count and a wrong one's

    # How far off must a prediction be, for its query to reach the quorum only now and then?
    strays = betaincinv(quorum, repeats - quorum + 1, _NOW_AND_THEN) / max(design.weights)
    offset = window - noise * float(ndtri(min(strays, 0.5)))
    blur = offset if design.step else offset / 2  # most continuous queries double a value
    outlying = sigmas(FALSE_ALARM / design.num_measurements) * noise
    return Standard(NOISY.risk, NOISY.hiding, window, quorum, outlying, blur)
