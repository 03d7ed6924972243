"""Monte-Carlo experiments: success rates over a grid, and the least value that always succeeds."""

import hashlib
import inspect
import itertools
import math
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy.special import betaincinv
from tqdm import tqdm

from mixcolor._checkpoint import Checkpoint, fingerprint
from mixcolor._workers import COLUMNS, Outcome, Pool, open_pool

__all__ = ["least", "sweep"]

_Row = dict[str, Any]
_Grid = Mapping[str, Any] | Iterable[Mapping[str, Any]]
_BATCH_SECONDS = 0.1  # long beside the cost of sending a batch, short beside a user's patience


def sweep(
    trial: Callable[..., Any],
    grid: _Grid,
    *,
    trials: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> list[_Row]:
    """Run `trials` independent trials at every point of `grid`.

    Parameters
    ----------
    trial
        ``trial(rng, **point)`` returns a bool, or a mapping with a bool under ``"success"`` and
        further numbers. It draws all its randomness from `rng`, a NumPy generator.
    grid
        A mapping from names to lists of values, for every combination, or a list of points.
    seed
        A trial's generator depends only on this, its point and its number.
    workers
        How many local processes: by default one a core, and 1 runs in this process. With
        `executor` or `scheduler`, how many workers to keep busy.
    executor, scheduler
        Any `concurrent.futures` executor, or the address of a Dask scheduler.
    checkpoint
        A file that keeps finished trials, so that the same call resumes where it was stopped.
    progress
        Whether to show a bar. By default one shows on a terminal and in a live notebook.

    Returns
    -------
    One dict a point, as `pandas.DataFrame` takes them: the point; the counts ``trials``,
    ``successes``, ``failures`` and ``errors``; ``rate`` with its 95% Clopper-Pearson interval
    ``low``, ``high``; the means of ``seconds`` and of each further number; and ``raised``, the
    ``(seed, message)`` of each trial that raised. Those count in no rate and no mean.

    Examples
    --------
    >>> table = sweep(lambda rng, p: rng.random() < p, {"p": [0, 1]}, trials=20, workers=1)
    >>> [(row["p"], row["successes"], round(row["low"], 2)) for row in table]
    [(0, 0, 0.0), (1, 20, 0.83)]
    """
    trials, seed = _integer("trials", trials, 1), _integer("seed", seed, 0)
    points = _points(grid)
    _check(trial, points, (*COLUMNS, "seconds"))
    cells = [_Cell(point, trials, seed, stop_early=False) for point in points]
    settings = {"grid": fingerprint(points), "trials": trials, "seed": seed}
    searches = [iter([cell]) for cell in cells]
    total = trials * len(cells)
    _run(trial, searches, total, settings, workers, executor, scheduler, checkpoint, progress)
    _warn(cells)
    table = [_summary(cell) for cell in cells]
    names = dict.fromkeys(name for row in table for name in row)
    return [{name: row.get(name, math.nan) for name in names} for row in table]


def least(
    trial: Callable[..., Any],
    parameter: str,
    candidates: Iterable[Any] | Callable[..., Iterable[Any]],
    grid: _Grid | None = None,
    *,
    streak: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> list[_Row]:
    """Find, at every point of `grid`, the least candidate whose first `streak` trials all succeed.

    `candidates` are increasing values of the trial's argument `parameter`, or a function of the
    point that gives them; the last is the cap. Each is dropped at its first failure. None is
    skipped, since success need not be monotone. The other arguments are those of `sweep`.

    Returns
    -------
    One dict a point: the point; the value under the name `parameter`, or None; ``status``, which
    is ``"found"``, ``"capped"``, or ``"error"`` if a trial raised and so left its candidate
    undecided; ``cap``; the number of ``trials`` that the search rests on; and ``raised``.

    Examples
    --------
    >>> least(lambda rng, m: m >= 7, "m", range(1, 11), workers=1)
    [{'m': 7, 'status': 'found', 'cap': 10, 'trials': 106, 'raised': []}]
    """
    streak, seed = _integer("streak", streak, 1), _integer("seed", seed, 0)
    points = _points({} if grid is None else grid)
    if any(parameter in point for point in points):
        raise ValueError(f"{parameter!r} is searched for, so take it out of the grid")
    if callable(candidates):
        ladders = [_ladder(candidates(**point)) for point in points]
    else:
        ladders = [_ladder(candidates)] * len(points)
    _check(trial, [p | {parameter: None} for p in points], ("status", "cap", "trials", "raised"))
    tried: list[list[_Cell]] = [[] for _ in points]

    def search(point: _Row, ladder: list[Any], cells: list[_Cell]) -> Iterator[_Cell]:
        for value in ladder:
            cells.append(_Cell(point | {parameter: value}, streak, seed, stop_early=True))
            yield cells[-1]
            if cells[-1].results()[-1].success is not False:
                return

    settings = {
        "grid": fingerprint(points),
        "candidates": fingerprint([parameter, ladders]),
        "streak": streak,
        "seed": seed,
    }
    searches = list(map(search, points, ladders, tried))
    _run(trial, searches, None, settings, workers, executor, scheduler, checkpoint, progress)
    _warn([cells[-1] for cells in tried])
    table = []
    for point, ladder, cells in zip(points, ladders, tried, strict=True):
        success = cells[-1].results()[-1].success
        table.append(
            {
                **point,
                parameter: cells[-1].point[parameter] if success else None,
                "status": {True: "found", False: "capped", None: "error"}[success],
                "cap": ladder[-1],
                "trials": sum(cell.needed for cell in cells),
                "raised": cells[-1].raised(),
            }
        )
    return table


class _Cell:
    """The trials at one point. Only the first `needed` count, whatever else a worker has run."""

    def __init__(self, point: _Row, trials: int, seed: int, stop_early: bool) -> None:
        self.point, self.needed, self.stop_early = point, trials, stop_early
        self.key = fingerprint([seed, sorted(point.items())])
        self.outcomes: dict[int, Outcome] = {}
        self.seconds = 0.0
        self.sent = 0  # every trial below this has been handed out
        self.known = 0  # every trial below this has come back
        self.running = 0  # batches

    def seed(self, index: int) -> int:
        digest = hashlib.sha256(f"{self.key} {index}".encode()).digest()
        return int.from_bytes(digest[:8], "big") >> 1

    def add(self, start: int, outcomes: Iterable[Outcome]) -> None:
        for index, outcome in enumerate(outcomes, start):
            self.outcomes[index] = outcome
            self.seconds += outcome.seconds
            if self.stop_early and not outcome.success:
                self.needed = min(self.needed, index + 1)
        while self.known in self.outcomes:
            self.known += 1
        while self.sent in self.outcomes:
            self.sent += 1

    def take(self, slots: int) -> range:
        """The next batch: one trial at first, then more as their duration becomes known."""
        done, start = len(self.outcomes), self.sent
        size = min(8 * done, _BATCH_SECONDS * done / (self.seconds + 1e-9), self.needed / slots)
        stop = min(start + max(1, int(size)), self.needed)
        stop = self.sent = next((i for i in range(start, stop) if i in self.outcomes), stop)
        self.add(stop, [])  # step over what a checkpoint already holds
        return range(start, stop)

    def results(self) -> list[Outcome]:
        return [self.outcomes[index] for index in range(self.needed)]

    def raised(self) -> list[tuple[int, str]]:
        return [(self.seed(i), o.error) for i, o in enumerate(self.results()) if o.success is None]


def _run(
    trial: Callable[..., Any],
    searches: list[Iterator[_Cell]],
    total: int | None,
    settings: dict[str, Any],
    workers: int | None,
    executor: Executor | None,
    scheduler: str | None,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool | None,
) -> None:
    """Finish every cell. A search is asked for its next cell once its last one is finished."""
    if workers is not None:
        workers = _integer("workers", workers, 1)
    if executor is not None and scheduler is not None:
        raise ValueError("give either executor or scheduler, not both")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor; "
            "for a Dask client pass client.get_executor(pure=False)"
        )
    log = None
    saved = defaultdict(list)
    if checkpoint is not None:
        log = Checkpoint(checkpoint, {"trial": fingerprint(trial), **settings})
        for key, start, outcomes in log.records:
            saved[key].append((start, outcomes))

    waiting = searches[::-1]
    active: dict[_Cell, Iterator[_Cell]] = {}
    running: dict[Future[list[Outcome]], tuple[_Cell, int]] = {}
    pool: Pool | None = None  # opened late: a finished checkpoint needs no workers

    def admit() -> None:
        """Replace the finished cells, and open further searches while there are slots for them."""
        waiting.extend(active.pop(cell) for cell in list(active) if cell.known >= cell.needed)
        while waiting and len(active) < (pool.slots if pool else 1):
            search = waiting.pop()
            for cell in search:
                for start, outcomes in saved.pop(cell.key, ()):
                    cell.add(start, (Outcome(*outcome) for outcome in outcomes))
                bar.update(len(cell.outcomes))
                if cell.known < cell.needed:
                    active[cell] = search
                    break

    with _bar(total, progress) as bar, ExitStack() as stack:
        admit()
        while active:
            if pool is None:
                pool = stack.enter_context(open_pool(trial, workers, executor, scheduler))
                if executor is not None:  # it outlives this call, so take back what is queued
                    stack.callback(lambda: [future.cancel() for future in running])
            while len(running) < pool.slots and (ready := [c for c in active if c.sent < c.needed]):
                cell = min(ready, key=lambda c: c.running)
                batch = cell.take(pool.slots)
                future = pool.submit(cell.point, [cell.seed(i) for i in batch], cell.stop_early)
                running[future] = cell, batch.start
                cell.running += 1
            finished = wait(running, return_when=FIRST_COMPLETED).done
            # Should a worker have died, first keep what the others brought.
            for future in sorted(finished, key=lambda f: f.cancelled() or bool(f.exception())):
                cell, start = running.pop(future)
                outcomes = future.result()
                if log is not None:
                    log.append([cell.key, start, outcomes])
                cell.add(start, outcomes)
                cell.running -= 1
                bar.update(len(outcomes))
            admit()


def _bar(total: int | None, progress: bool | None) -> tqdm:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return tqdm(total=total, unit="trial", disable=None if progress is None else not progress)
    if progress is None:  # a live front end takes input; nbconvert, papermill and nbval do not
        progress = kernel.get_parent().get("content", {}).get("allow_stdin", False)
    if not progress:
        return tqdm(disable=True)
    from tqdm.auto import tqdm as widget

    return widget(total=total, unit="trial", leave=False)


def _summary(cell: _Cell) -> _Row:
    counted = [outcome for outcome in cell.results() if outcome.success is not None]
    successes = sum(outcome.success is True for outcome in counted)
    failures = len(counted) - successes
    numbers = defaultdict(list)
    for outcome in counted:
        for name, value in ({"seconds": outcome.seconds} | outcome.numbers).items():
            numbers[name].append(value)
    return {
        **cell.point,
        "trials": cell.needed,
        "successes": successes,
        "failures": failures,
        "errors": cell.needed - len(counted),
        "rate": successes / len(counted) if counted else math.nan,
        "low": float(betaincinv(successes, failures + 1, 0.025)) if successes else 0.0,
        "high": float(betaincinv(successes + 1, failures, 0.975)) if failures else 1.0,
        "seconds": math.nan,
        **{name: sum(values) / len(values) for name, values in numbers.items()},
        "raised": cell.raised(),
    }


def _warn(cells: list[_Cell]) -> None:
    raised = [(cell.point, *error) for cell in cells for error in cell.raised()]
    if raised:
        point, seed, message = raised[0]
        warnings.warn(
            f"{len(raised)} trial(s) raised, and count as neither success nor failure; see the "
            f'column "raised". Repeat the first with trial(np.random.default_rng({seed}), '
            f"**{point!r}), which gave {message}",
            RuntimeWarning,
            stacklevel=3,
        )


def _integer(name: str, value: Any, smallest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < smallest:
        raise ValueError(f"{name} must be an integer of at least {smallest}, not {value!r}")
    return int(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _values(values: Any) -> list[Any]:
    if isinstance(values, set | frozenset):
        values = sorted(values)
    single = isinstance(values, str | bytes | Mapping) or not np.iterable(values)
    return [_plain(value) for value in ([values] if single else values)]


def _points(grid: _Grid) -> list[_Row]:
    if isinstance(grid, Mapping):
        axes = [_values(values) for values in grid.values()]
        grid = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    points = _values(grid)
    if not all(isinstance(p, Mapping) and all(isinstance(k, str) for k in p) for p in points):
        raise TypeError('grid must look like {"m": [10, 20]} or [{"m": 10}, {"m": 20}]')
    if not points:
        raise ValueError("the grid has no points: give every name at least one value")
    if len({fingerprint(sorted(point.items())) for point in points}) < len(points):
        raise ValueError("the grid repeats a point, and would repeat its trials: list each once")
    return [{name: _plain(value) for name, value in point.items()} for point in points]


def _ladder(candidates: Iterable[Any]) -> list[Any]:
    ladder = _values(itertools.islice(candidates, 10**6 + 1))
    if not 0 < len(ladder) <= 10**6 or any(a >= b for a, b in itertools.pairwise(ladder)):
        raise ValueError(
            "candidates must be from one to a million increasing values that end at the cap, "
            "such as range(100, 5001, 100)"
        )
    return ladder


def _check(trial: Callable[..., Any], points: list[_Row], columns: tuple[str, ...]) -> None:
    """Refuse at once what would make every trial raise, or hide a column."""
    signature = inspect.signature(trial, follow_wrapped=False)
    for point in points:
        if taken := point.keys() & columns:
            raise ValueError(f"the table has its own column {min(taken)!r}: rename that argument")
        try:
            signature.bind(None, **point)
        except TypeError as error:
            raise TypeError(f"cannot call trial(rng, {', '.join(point)}): {error}") from None
