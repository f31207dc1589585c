"""The products of two different columns."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from qpb_m2._core import Floats, Indices, ModelError
from qpb_m2._core.program import kernel
from qpb_m2._core.program.numbers import ROUNDOFF, Extent
from qpb_m2._core.program.rows import shared_matrix

MAX_COLUMNS = 2**27
"""The kernels number their nodes and edges, several for each column, in 32 bits."""

Summary = tuple[bool, tuple[float, float, float]]


class Room(NamedTuple):
    """Arrays for a kernel to fill. NumPy allocates them because it asks for huge pages."""

    diagonal: Floats
    starts: NDArray[np.int64]
    columns: NDArray[np.int32]
    values: Floats

    @classmethod
    def reserve(cls, size: int, entries: int) -> "Room":
        return cls(
            np.empty(size), np.empty(size + 1, np.int64), np.empty(entries, np.int32), np.empty(entries)
        )

    def couplings(self, summary: Summary, precision: float) -> "Couplings":
        kept = self.starts[-1]
        return Couplings(
            self.starts, self.columns[:kept], self.values[:kept], summary[0], Extent(*summary[1]), precision
        )


@dataclass(frozen=True, eq=False)
class Couplings:
    """A strict triangle by rows, with each pair once and no zeros.

    It may be either triangle, because transposing costs more than recognising.
    """

    starts: NDArray[np.int64]
    columns: NDArray[np.int32]
    values: Floats
    earlier: bool  # whether a row holds its couplings to earlier columns, or to later ones
    extent: Extent
    precision: float = ROUNDOFF  # the roundoff of the type that the values came in

    @classmethod
    def read(
        cls,
        size: int,
        layout: Literal["dense", "rows", "entries"],
        first: Indices | None,
        second: Indices | None,
        data: Floats,
        precision: float = ROUNDOFF,
    ) -> tuple["Couplings", Floats]:
        """A copy of a square matrix, as its couplings and its diagonal.

        `first` and `second` are the index pointer and columns for "rows", and rows and columns for "entries".
        """
        if size > MAX_COLUMNS:
            raise ModelError(f"the model has {size:,} variables, and the limit is {MAX_COLUMNS:,}")
        room = Room.reserve(size, int(np.count_nonzero(data)) if layout == "dense" else len(data))
        if first is not None and second is not None:
            index = np.int32 if first.dtype == second.dtype == np.int32 else np.int64
            first, second = np.require(first, index, ["C", "A"]), np.require(second, index, ["C", "A"])
        try:
            return room.couplings(kernel.read(layout, first, second, data, room), precision), room.diagonal
        except ValueError as error:
            raise ModelError(f"the sparse matrix is damaged: {error}") from None

    @classmethod
    def split(cls, matrix: sp.sparray, precision: float = ROUNDOFF) -> tuple["Couplings", Floats]:
        """The couplings and the diagonal of a matrix that the package made."""
        rows = sp.csr_array(matrix, dtype=float)
        return cls.read(rows.shape[0], "rows", rows.indptr, rows.indices, rows.data, precision)

    @classmethod
    def none(cls, size: int) -> "Couplings":
        return cls(
            np.zeros(size + 1, np.int64), np.empty(0, np.int32), np.empty(0), False, Extent(math.inf, 0, 0)
        )

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def roundoff(self) -> float:
        """The relative rounding that the values may carry: 0 if they are exact."""
        return 0.0 if self.extent.is_exact(self.precision) else self.precision

    def matrix(self) -> sp.csr_array:
        """The triangle as a SciPy matrix. It may share this memory, so it must not be changed in place."""
        starts = self.starts.astype(np.int32) if len(self.values) < 2**31 else self.starts
        return shared_matrix(self.values, self.columns, starts, self.size)

    def symmetric(self) -> sp.csr_array:
        triangle = self.matrix()
        return sp.csr_array(triangle + triangle.T)

    def at(self, first: Indices, second: Indices) -> Floats:
        """The couplings of some pairs, of which there must be one at least."""
        later, earlier = np.maximum(first, second), np.minimum(first, second)
        return self.matrix()[(later, earlier) if self.earlier else (earlier, later)]

    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    def degrees(self) -> Indices:
        return np.diff(self.starts) + np.bincount(self.columns, minlength=self.size)

    def components(self) -> Indices:
        """The connected component of each column, numbered from 0."""
        return kernel.components(self)

    def local_order(self) -> Indices:
        """An order of the columns that keeps coupled ones close in memory."""
        return kernel.local_order(self)

    def mass(self) -> Floats:
        """For each column, the sum of the magnitudes of its couplings."""
        return kernel.coupling_mass(self)

    def take(self, columns: Indices) -> "Couplings":
        """The couplings among some columns, numbered in the order given."""
        room = Room.reserve(len(columns), int((self.starts[columns + 1] - self.starts[columns]).sum()))
        return room.couplings(kernel.take(self, columns.astype(np.int32), room), self.precision)

    def widened(self, size: int) -> "Couplings":
        """The same couplings, with uncoupled columns added at the end."""
        return replace(self, starts=np.pad(self.starts, (0, size - self.size), "edge"))

    def scaled(self, factor: float) -> "Couplings":
        """Every value times a power of two, or its negative."""
        extent = Extent(*(abs(factor) * number for number in self.extent))
        return replace(self, values=self.values * factor, extent=extent)
