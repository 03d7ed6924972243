"""`decode`: check the input, find, and judge."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .dense_decoding import decode_dense
from .designs.base import Design
from .designs.binned import BinnedDesign
from .designs.hadamard import NO_BINS, HadamardDesign
from .designs.interface import Bins
from .judge.proof import prove_colours
from .judge.report import report
from .judge.verdict import Verdict, judge
from .measurements import into_bins
from .peeling.algorithm1 import algorithm_1
from .peeling.board import Run, new_board
from .peeling.stronger import stronger_decoder
from .precision import coarser
from .recovery import Recovery, Stage

Watch = Callable[[list[Stage], Run], None]


def decode(
    design: Design,
    y: ArrayLike,
    *,
    method: str = "auto",
    precision: float | None = None,
    basis: Any = None,
    progress: bool = False,
) -> Recovery:
    """Recover the vectors behind the measurements `y` of a design.

    Parameters
    ----------
    design : the design whose queries were asked.
    y : one number a measurement, in the design's order; NaN marks a missing one.
        A `HadamardDesign` takes as many as there are.
    method : "paper" is the paper's Algorithm 1 followed by the judge, which can only withhold
        entries; "auto" is the stronger decoder, which is not in the paper, and the same judge.
    precision : the relative rounding error of `y`; by default inferred from the numbers.
    basis : for a `HadamardDesign`, an orthonormal `LinearOperator` from coefficients to the
        signal, such as an inverse DCT. The result is then in coefficients.
    progress : count the steps of a long decode of a `HadamardDesign`, on standard error.

    >>> import mixcolor as mc
    >>> design = mc.NoiselessDesign(n=10**6, sparsity=200)
    >>> truth = mc.random_mixture(10**6, sparsity=200, rng=1)
    >>> result = mc.decode(design, mc.simulate(design, truth, rng=2))
    >>> result.complete, mc.score(result, truth).exact
    (True, True)
    """
    if isinstance(design, HadamardDesign) and method == "auto":
        return decode_dense(design, y, basis, precision, progress)
    if isinstance(design, BinnedDesign) and basis is not None:
        raise ValueError(
            f"basis needs a HadamardDesign. A {design.kind} design asks each coordinate in a few "
            "bins, so the vectors must be sparse as they are measured"
        )
    return report(*find_and_judge(design, y, method, precision), method)


def find_and_judge(
    design: Design,
    y: ArrayLike,
    method: str,
    precision: float | None,
    watch: Watch | None = None,
    caller: str = 'method="paper"',
) -> tuple[Verdict, list[Stage]]:
    """The verdict and the history. `watch` is called after each stage."""
    if not isinstance(design, Design):
        raise TypeError(
            f"design must be a design such as NoiselessDesign, not {type(design)}. "
            "For a matrix of your own, use mixcolor.em.sparse_em."
        )
    if method not in ("auto", "paper"):
        raise ValueError(f"method is {method!r}; give 'auto' or 'paper'")
    if not isinstance(design, BinnedDesign):
        raise ValueError(f"{caller} {NO_BINS}; use decode(design, y)")
    bins = into_bins(design, y, precision)
    verdict, history = _attempt(design, bins, method, watch)
    # The measurements may show more rounding or noise than was assumed. If so, allow for it.
    if not verdict.complete and (looser := coarser(bins)):
        second = _attempt(design, looser, method, None)
        # A guess at the rounding can be mistaken. Noise, once it shows, cannot be ignored.
        if bins.noise or second[0].answer.entries >= verdict.answer.entries:
            return _attempt(design, looser, method, watch) if watch else second
    return verdict, history


def _attempt(
    design: BinnedDesign, bins: Bins, method: str, watch: Watch | None
) -> tuple[Verdict, list[Stage]]:
    run, history = find(design, bins, method, watch)
    verdict = judge([run], as_claimed=method == "paper")
    if history[-1].stage == "colouring":
        history.pop()  # the judge has done it again
    _note(history, "proof of colours" if method == "paper" else "colouring", run, watch)
    return verdict, history


def find(
    design: BinnedDesign, bins: Bins, method: str, watch: Watch | None = None
) -> tuple[Run, list[Stage]]:
    """Run a finder to its end. Nothing on its board has been judged."""
    bins.work[0] = 0
    capacity = sum(design.sparsities) * 9 // 8 + 16  # room for a few more than were planned
    while True:
        run = Run(design, bins, new_board(design, capacity))
        history: list[Stage] = []
        for stage in algorithm_1(run) if method == "paper" else stronger_decoder(run, _colour):
            if run.board.tally["full"][0]:
                break
            _note(history, stage, run, watch)
        if not run.board.tally["full"][0]:
            return run, history
        capacity *= 2


def _note(history: list[Stage], stage: str, run: Run, watch: Watch | None) -> None:
    balls, parts, _ = run.board.tally.item()
    coloured = np.count_nonzero(run.board.balls["has"])
    history.append(Stage(stage, balls, int(coloured), parts))
    if watch:
        watch(history, run)


def _colour(run: Run) -> int:
    """The stronger decoder borrows the judge's proof to guide its guesses."""
    return prove_colours([run])[0].palette.bit_length()
