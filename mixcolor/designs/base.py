"""What every design has: its parameters, and its queries as a matrix."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _arguments as arguments
from .._jit import jit
from .._limits import DESIGN_FORMAT, LIMITS
from .._writing import whole_file
from .graph import Graph, bins_of_all
from .interface import Code, Layout, column

MAX_MEASUREMENTS = 2**31 - 1
_BLOCK = 4096  # columns that are built at a time, to bound the memory in use


@dataclasses.dataclass(frozen=True, init=False)
class Design(ABC):
    """A plan of measurements: M bins, each with the same number of queries and repeats.

    Measurements are ordered by bin, then by query, then by repeat.

    A new design is a frozen dataclass with a `kind`, a `layout` and a `code`. Its constructor calls
    `describe` and then `plan`. A design for noise also sets `noise` and `smallest`, and `step` and
    `largest` if the values lie on a grid. A decoder uses nothing else.
    """

    n: int
    sparsity: int | tuple[int, ...]
    degree: int
    bins: int
    seed: int

    kind: ClassVar[str]
    if TYPE_CHECKING:  # every design has these, but not every design takes them as arguments
        sparsities: tuple[int, ...]
        components: int
        weights: tuple[float, ...]

    # These carry no annotation, which would make them fields of every design.
    noise = 0.0  # σ; 0 for exact measurements
    smallest = 0.0  # the least magnitude of a non-zero; 0 if none is declared
    largest = math.inf  # the greatest
    step = 0.0  # of the grid that the values lie on; 0 if they are continuous

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """What each bin asks."""

    @property
    @abstractmethod
    def code(self) -> Code:
        """The entries of a bin's rows, and how to read its measurements."""

    def describe(self, n: Any, sparsity: Any, components: Any, weights: Any, seed: Any) -> None:
        """For a constructor: check and keep what is to be recovered."""
        n = arguments.whole("n", n, 1, LIMITS["n"])
        counts = arguments.sparsities(n, sparsity, components, weights)
        self.keep(
            n=n,
            sparsity=counts if np.ndim(sparsity) else sum(counts),
            sparsities=counts,
            components=len(counts),
            weights=arguments.mixture_weights(weights, len(counts)),
            seed=arguments.whole("seed", seed, 0, 2**64 - 1),
        )

    def plan(self, **given: Any) -> None:
        """For a constructor: check and keep `degree`, `bins` and the like, planning each None."""
        for name, value in given.items():
            given[name] = value if value is None else _parameter(name, value)
        values = self.choose(**given) if None in given.values() else given.values()
        self.keep(**dict(zip(given, values, strict=True)))
        if self.degree > self.bins:
            raise ValueError(f"degree {self.degree} exceeds bins {self.bins}; raise bins")
        if self.num_measurements > MAX_MEASUREMENTS:
            raise arguments.TooLarge(
                f"the design has {self.num_measurements:,} measurements, too many to hold in "
                f"memory (the limit is {MAX_MEASUREMENTS:,}); lower sparsity, bins or repeats"
            )
        for name, value in zip(given, values, strict=True):
            _parameter(name, value)
        if self.code.height() != self.layout.height:  # a kernel would write out of bounds
            raise ValueError(f"the code and the layout of a {self.kind} design differ in height")

    def choose(self, *given: Any, **named: Any) -> tuple[int, ...]:
        """The arguments of `plan`, with each None replaced by a planned value."""
        raise ValueError(f"a {self.kind} design has no planner; give each of {', '.join(named)}")

    def keep(self, **values: Any) -> None:
        """For a constructor: set attributes, though the design is frozen."""
        self.__dict__.update(values)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that equal designs pickle alike."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    @cached_property
    def graph(self) -> Graph:
        """Which coordinates lie in which bins."""
        signed_seed = self.seed - 2**64 if self.seed >= 2**63 else self.seed
        return Graph(self.n, self.degree, self.bins, signed_seed)

    @cached_property
    def num_measurements(self) -> int:
        """m."""
        return self.bins * self.layout.per_bin

    @property
    def num_queries(self) -> int:
        """The number of distinct queries."""
        return self.bins * len(self.layout.asks)

    @property
    def dtype(self) -> np.dtype:
        """The type of the queries' entries. An exact design with real queries overrides this."""
        return np.dtype(float if self.noise else complex)

    def bins_of(self, columns: ArrayLike) -> np.ndarray:
        """The d bins of each of these coordinates, as an array of shape (len(columns), d)."""
        locations = _indices("columns", columns, self.n)
        bins = np.empty((len(locations), self.degree), np.int32)
        bins_of_all(self.graph, locations, bins)
        return bins

    def schedule(self, rows: ArrayLike | None = None) -> np.ndarray:
        """For each measurement, or those in `rows`, the row of `queries()` that it asks."""
        m = self.num_measurements
        rows = np.arange(m) if rows is None else _indices("rows", rows, m)
        bin, position = np.divmod(rows, m // self.bins)
        stops = self.layout.asks[:, 3]
        return bin * len(stops) + np.searchsorted(stops, position, side="right")

    def queries(self, columns: ArrayLike | None = None) -> sparse.csc_array:
        """Each distinct query once, as a row. `columns` keeps only those coordinates."""
        return self._queries(columns, None)

    def matrix(
        self, rows: ArrayLike | None = None, columns: ArrayLike | None = None
    ) -> sparse.csr_array:
        """The array A with `y[i] == (A @ beta)[i]` for the vector that measurement i drew.

        `rows` and `columns` are index arrays, and give `A[rows][:, columns]`. With `columns`,
        time and memory follow its length instead of n.
        """
        asked = self.schedule(rows)
        width = self.n if columns is None else np.size(columns)
        entries = len(asked) * width * self.degree / self.bins
        size = 40 * entries  # bytes: a value and its indices, and a copy
        arguments.room_for(size, "this matrix", "ask for fewer rows= or columns=")
        wanted = None if rows is None else np.unique(asked // len(self.layout.asks))
        return sparse.csr_array(self._queries(columns, wanted))[asked]

    def _queries(self, columns: ArrayLike | None, wanted: np.ndarray | None) -> Any:
        """The queries of the `wanted` bins, or of all; the other rows are left empty."""
        chosen = None if columns is None else _indices("columns", columns, self.n)
        width = self.n if chosen is None else len(chosen)
        count = len(self.layout.asks)
        kept = 1 if wanted is None else len(wanted) / self.bins
        size = 64 * width * self.degree * count * kept  # bytes: the same, and the pieces
        arguments.room_for(size, "this matrix", "ask for fewer columns= at a time")
        pieces = [(np.empty(0, self.dtype), np.empty(0, np.int64), np.empty(0, np.int64))]
        for start in range(0, width, _BLOCK):
            place = np.arange(start, min(start + _BLOCK, width))
            bins = self.bins_of(place if chosen is None else chosen[place]).ravel()
            place = np.repeat(place, self.degree)
            if wanted is not None:
                keep = np.isin(bins, wanted)
                bins, place = bins[keep], place[keep]
            rows = np.zeros((len(bins), self.layout.height + 1), complex)  # row -1 stays zero
            _columns(self.code, bins, place if chosen is None else chosen[place], rows)
            rows = rows.real if self.dtype.kind == "f" else rows
            entries = rows[:, self.layout.asks[:, 0]] + rows[:, self.layout.asks[:, 1]]
            edge, query = np.nonzero(entries)
            pieces.append((entries[edge, query], bins[edge] * np.int64(count) + query, place[edge]))
        data, i, j = (np.concatenate(part) for part in zip(*pieces, strict=True))
        entries = sparse.coo_array((data, (i, j)), shape=(self.num_queries, width))
        return entries.tocsc() if wanted is None else entries

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as a small JSON file, for `load_design`."""
        fields = {"format": DESIGN_FORMAT, "kind": self.kind, **dataclasses.asdict(self)}
        with whole_file(Path(path), force=True) as stage:
            stage.write_text(json.dumps(fields, indent=2) + "\n", encoding="utf-8")


def _parameter(name: str, value: Any) -> int:
    return arguments.whole(name, value, 1, LIMITS.get(name, MAX_MEASUREMENTS))


def _indices(name: str, values: ArrayLike, stop: int) -> np.ndarray:
    if isinstance(values, slice):
        return np.arange(*values.indices(stop))
    array = np.atleast_1d(np.asarray(values))
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be a one-dimensional array of integer indices")
    if array.size and not 0 <= array.min() <= array.max() < stop:
        raise ValueError(f"{name} must lie from 0 to {stop - 1}; indices start at 0")
    return array.astype(np.int64)


@jit
def _columns(code: Code, bins: np.ndarray, locations: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(bins)):
        column(code, bins[i], locations[i], out[i, :-1])
