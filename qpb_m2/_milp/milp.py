"""A mixed-integer linear program, and a way to build one in blocks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from qpb_m2._native import Floats, Indices, Mask
from qpb_m2._program import sum_by


@dataclass(frozen=True, eq=False)
class Milp:
    """A mixed-integer linear program.

    Minimise cost . x with row_lower <= matrix x <= row_upper, lower <= x <= upper, and x whole where
    `integer` is True.

    The costs are scaled to suit a solver's absolute tolerances, and have no constant term: `assignment` and
    `bound` translate an answer back to the model.
    """

    __module__ = "qpb_m2"

    cost: Floats
    matrix: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    _scale: float = field(repr=False)
    _offset: float = field(repr=False)  # less what linearising may have left out
    _sign: float = field(repr=False)
    _own_columns: int = field(repr=False)
    _decode: Callable[[Floats], dict[Any, Any]] = field(repr=False)

    @property
    def _constant(self) -> float:
        return self._scale * self._offset

    def assignment(self, x: ArrayLike) -> dict[Any, Any]:
        """The model's assignment at a solution, with the solver's rounding errors removed."""
        return self._decode(self._point(x))

    def _point(self, x: ArrayLike) -> Floats:
        point = np.clip(np.asarray(x, float), self.lower, self.upper)
        return np.where(self.integer, np.rint(point), point)[: self._own_columns] + 0.0

    def bound(self, lower_bound: float | None) -> float | None:
        """The bound on the model's objective that follows from one on cost . x."""
        if lower_bound is None or not np.isfinite(lower_bound):
            return None
        return self._sign * (lower_bound / self._scale + self._offset) + 0.0


class Builder:
    """Collects columns, rows, entries and costs, each given as arrays that broadcast together."""

    def __init__(self) -> None:
        self.lower, self.upper, self.integer = np.empty(0), np.empty(0), np.empty(0, bool)
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        self.constants: list[float] = []
        self._entries: list[tuple[Any, ...]] = []
        self._costs: list[tuple[Any, ...]] = []

    def columns(self, count: int, lower: ArrayLike, upper: ArrayLike, integer: ArrayLike = False) -> Indices:
        self.lower, self.upper = _extend(self.lower, lower, count), _extend(self.upper, upper, count)
        self.integer = _extend(self.integer, integer, count)
        return np.arange(len(self.lower) - count, len(self.lower))

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Indices:
        self.row_lower, self.row_upper = (
            _extend(self.row_lower, lower, count),
            _extend(self.row_upper, upper, count),
        )
        return np.arange(len(self.row_lower) - count, len(self.row_lower))

    def put(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        self._entries.append(tuple(np.broadcast_arrays(row, column, value)))

    def put_matrix(self, rows: Indices, matrix: sp.sparray) -> None:
        entries = matrix.tocoo()
        self.put(rows[entries.row], entries.col, entries.data)

    def charge(self, column: ArrayLike, cost: ArrayLike) -> None:
        self._costs.append(tuple(np.broadcast_arrays(column, cost)))

    def cost(self) -> Floats:
        column, cost = map(np.concatenate, zip(*self._costs, strict=True))
        return sum_by(column, cost, len(self.lower))

    def matrix(self) -> sp.csr_array:
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sp.csr_array(
            (value.astype(float), (row, column)), shape=(len(self.row_lower), len(self.lower))
        )
        matrix.eliminate_zeros()
        return matrix


def _extend(array: Any, added: ArrayLike, count: int) -> Any:
    return np.concatenate([array, np.broadcast_to(added, count)])
