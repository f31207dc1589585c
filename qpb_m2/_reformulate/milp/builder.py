"""Builds a mixed-integer linear program in blocks."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import sum_by


class Builder:
    """Collects columns, rows, entries and costs, each given as arrays that broadcast together."""

    def __init__(self) -> None:
        self.lower, self.upper, self.integer = np.empty(0), np.empty(0), np.empty(0, bool)
        self.whole = np.empty(0, bool)  # the columns that are integers wherever the integer ones are
        self.prices = np.empty(0)  # of the columns that pay for a missed row: the least that a miss costs
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        self.balances = np.empty(0, int)  # the rows that only measure a square, and forbid nothing
        self.constants: list[float] = []
        self._entries: list[tuple[Any, ...]] = []
        self._costs: list[tuple[Any, ...]] = []

    def columns(self, count: int, lower: ArrayLike, upper: ArrayLike, integer: ArrayLike = False) -> Indices:
        self.lower, self.upper = _extend(self.lower, lower, count), _extend(self.upper, upper, count)
        self.integer = _extend(self.integer, integer, count)
        self.whole, self.prices = _extend(self.whole, integer, count), _extend(self.prices, 0.0, count)
        return np.arange(len(self.lower) - count, len(self.lower))

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Indices:
        self.row_lower = _extend(self.row_lower, lower, count)
        self.row_upper = _extend(self.row_upper, upper, count)
        return np.arange(len(self.row_lower) - count, len(self.row_lower))

    def without_rows(self) -> "Builder":
        """A new builder on the same columns."""
        other = Builder()
        other.columns(len(self.lower), self.lower, self.upper, self.integer)
        return other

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
