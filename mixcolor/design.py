"""What every design has: its parameters, and its queries as a matrix."""

from __future__ import annotations

import dataclasses
import os
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _arguments as arguments
from ._jit import jit
from ._limits import LIMITS
from .bins import Code, column
from .graph import Graph, bins_of_all

MAX_MEASUREMENTS = 2**31 - 1


@dataclasses.dataclass(frozen=True, init=False)
class Design(ABC):
    """A plan of measurements: M bins, each with the same number of queries and repeats.

    Measurements are ordered by bin, then by query, then by repeat.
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
    _same_in_every_bin: ClassVar[bool] = True  # whether a coordinate's entries ignore the bin
    _refits: ClassVar[bool] = False  # whether values are continuous estimates under noise

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that equal designs pickle alike."""
        cached = [name for name, x in vars(Design).items() if isinstance(x, cached_property)]
        return {name: value for name, value in vars(self).items() if name not in cached}

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _describe(self, n: Any, sparsity: Any, components: Any, weights: Any, seed: Any) -> None:
        """Check and keep what is to be recovered."""
        n = arguments.whole("n", n, 1, LIMITS["n"])
        counts = arguments.sparsities(n, sparsity, components, weights)
        self._set(
            n=n,
            sparsity=counts if np.ndim(sparsity) else sum(counts),
            sparsities=counts,
            components=len(counts),
            weights=arguments.mixture_weights(weights, len(counts)),
            seed=arguments.whole("seed", seed, 0, 2**64 - 1),
        )

    def _plan(self, **given: Any) -> None:
        """Check the design parameters that are given, and choose the others."""
        for name, value in given.items():
            given[name] = value if value is None else arguments.whole(name, value, 1, LIMITS[name])
        values = self._choose(**given) if None in given.values() else given.values()
        self._set(**dict(zip(given, values, strict=True)))
        if self.degree > self.bins:
            raise ValueError(f"degree {self.degree} exceeds bins {self.bins}; raise bins")
        if self.num_measurements > MAX_MEASUREMENTS:
            raise arguments.TooLarge(
                f"the design has {self.num_measurements:,} measurements, too many to hold in "
                f"memory (the limit is {MAX_MEASUREMENTS:,}); lower sparsity, bins or repeats"
            )
        for name, value in zip(given, values, strict=True):
            arguments.whole(name, value, 1, LIMITS[name])

    @abstractmethod
    def _choose(self, *given: Any, **named: Any) -> tuple[int, ...]:
        """The design parameters, with each None replaced by a planned value."""

    @abstractmethod
    def _layout(self) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """For each query of a bin: its row, a row added to it or -1, and how often it is asked."""

    @abstractmethod
    def _make_code(self, graph: Graph) -> Code:
        """The tuple whose methods ask and read a bin."""

    @property
    @abstractmethod
    def _notes(self) -> int:
        """How many integers the code keeps about each bin."""

    @property
    def _witnesses(self) -> slice:
        """The measurements of a bin in which no coordinate of the bin has a zero entry."""
        return slice(None)

    @property
    def _bits(self) -> int:
        return max((self.n - 1).bit_length(), 1)

    @cached_property
    def _blank(self) -> sparse.csr_array:
        return sparse.csr_array((self.components, self.n))

    @cached_property
    def _noise(self) -> float:
        return self.__dict__.get("noise", 0.0)

    @cached_property
    def _code(self) -> Code:
        seed = self.seed - 2**64 * (self.seed >= 2**63)
        return self._make_code(Graph(self.n, self.degree, self.bins, seed))

    @cached_property
    def _asks(self) -> np.ndarray:
        row, added, repeats = np.broadcast_arrays(*self._layout())
        stop = np.cumsum(repeats)
        return np.column_stack([row, added, stop - repeats, stop]).astype(np.int64)

    @cached_property
    def _rows(self) -> int:
        return int(self._asks[:, :2].max()) + 1

    @cached_property
    def num_measurements(self) -> int:
        """m."""
        return self.bins * int(self._asks[-1, 3])

    @property
    def num_queries(self) -> int:
        """The number of distinct queries."""
        return self.bins * len(self._asks)

    @property
    def dtype(self) -> np.dtype:
        """The type of the queries' entries."""
        return np.dtype(float if self._noise or self.__dict__.get("real") else complex)

    def bins_of(self, columns: ArrayLike) -> np.ndarray:
        """The d bins of each of these coordinates, as an array of shape (len(columns), d)."""
        locations = _indices("columns", columns, self.n)
        bins = np.empty((len(locations), self.degree), np.int32)
        bins_of_all(self._code.graph, locations, bins)
        return bins

    def schedule(self, rows: ArrayLike | None = None) -> np.ndarray:
        """For each measurement, or those in `rows`, the row of `queries()` that it asks."""
        m = self.num_measurements
        rows = np.arange(m) if rows is None else _indices("rows", rows, m)
        bin, position = np.divmod(rows, m // self.bins)
        return bin * len(self._asks) + np.searchsorted(self._asks[:, 3], position, side="right")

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
        arguments.room_for(40 * entries, "this matrix", "ask for fewer rows= or columns=")
        wanted = None if rows is None else np.unique(asked // len(self._asks))
        return sparse.csr_array(self._queries(columns, wanted))[asked]

    def _queries(self, columns: ArrayLike | None, wanted: np.ndarray | None) -> Any:
        """The queries of the `wanted` bins, or of all; the other rows are left empty."""
        chosen = None if columns is None else _indices("columns", columns, self.n)
        width, count = self.n if chosen is None else len(chosen), len(self._asks)
        kept = 1 if wanted is None else len(wanted) / self.bins
        size = 64 * width * self.degree * count * kept
        arguments.room_for(size, "this matrix", "ask for fewer columns= at a time")
        pieces = [(np.empty(0, self.dtype), np.empty(0, np.int64), np.empty(0, np.int64))]
        for start in range(0, width, 4096):
            place = np.arange(start, min(start + 4096, width))
            bins = self.bins_of(place if chosen is None else chosen[place]).ravel()
            place = np.repeat(place, self.degree)
            if wanted is not None:
                keep = np.isin(bins, wanted)
                bins, place = bins[keep], place[keep]
            rows = np.zeros((len(bins), self._rows + 1), complex)  # row -1 stays zero
            _columns(self._code, bins, place if chosen is None else chosen[place], rows)
            rows = rows.real if self.dtype.kind == "f" else rows
            entries = rows[:, self._asks[:, 0]] + rows[:, self._asks[:, 1]]
            edge, query = np.nonzero(entries)
            pieces.append((entries[edge, query], bins[edge] * np.int64(count) + query, place[edge]))
        data, i, j = (np.concatenate(part) for part in zip(*pieces, strict=True))
        entries = sparse.coo_array((data, (i, j)), shape=(self.num_queries, width))
        return entries.tocsc() if wanted is None else entries

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as a small JSON file, for `load_design`."""
        from .design_file import save_design

        save_design(self, path)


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
