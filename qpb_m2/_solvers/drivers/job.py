"""What a driver is asked to do, and how that ended."""

import math
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

OBJECTIVE = -1
"""The row of a product that belongs to the objective."""

Product = tuple[int, int, float]


class Row(NamedTuple):
    lower: float
    upper: float
    columns: list[int]
    values: list[float]
    products: list[Product]


class Form(NamedTuple):
    """Minimise constant + cost . x + products, within the bounds on the columns and on the rows."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    matrix: tuple[Array, Array, Array]  # by rows: starts, columns and values
    row_lower: Array
    row_upper: Array
    products: tuple[Array, ...] = ()  # row, first column, second column and value
    constant: float = 0.0

    def products_by_row(self) -> dict[int, list[Product]]:
        found: dict[int, list[Product]] = {}
        for row, first, second, value in zip(*(part.tolist() for part in self.products), strict=True):
            found.setdefault(row, []).append((first, second, value))
        return found

    def expressions(self) -> Iterator[Row]:
        """In Python's numbers: the objective as a row without bounds, and then each row that has one."""
        products, costly = self.products_by_row(), np.flatnonzero(self.cost)
        yield Row(
            -math.inf, math.inf, costly.tolist(), self.cost[costly].tolist(), products.get(OBJECTIVE, [])
        )
        starts, columns, values = (part.tolist() for part in self.matrix)
        sides = zip(self.row_lower.tolist(), self.row_upper.tolist(), pairwise(starts), strict=True)
        for row, (lower, upper, (begin, end)) in enumerate(sides):
            if lower > -math.inf or upper < math.inf:
                yield Row(lower, upper, columns[begin:end], values[begin:end], products.get(row, []))


class Settings(NamedTuple):
    """Objective values are in the form's units."""

    options: Mapping[str, Any]  # the user's, under the solver's own names
    threads: int | None = None
    rel_gap: float = 0.0
    abs_gap: float = 0.0
    harmless_gap: float = 0.0  # so much may stay open in a proof
    cutoff: float = math.inf  # points that cost this much are of no interest; a solver may ignore it
    is_logged: bool = False
    is_strict: bool = False  # the default tolerances have let a point break a row
    is_linearised: bool = False  # there is a column for each product
    is_timed: bool = False  # or the answer must not depend on timing


class PyomoSolver(NamedTuple):
    solver: Any  # a name, or an object from one of Pyomo's factories
    keywords: Mapping[str, Any]  # of its `solve`, where it has them
    is_warm: bool = False  # whether it starts from the variables' values

    @property
    def name(self) -> str:
        solver = self.solver
        return (
            solver if isinstance(solver, str) else str(getattr(solver, "name", None) or type(solver).__name__)
        )


class Job(NamedTuple):
    form: Form
    start: Array | None  # for the first columns, with NaN where there is none
    settings: Settings
    pyomo: PyomoSolver | None = None  # for that driver

    def started(self) -> list[tuple[int, float]]:
        """The columns that have a start, and their values."""
        values = [] if self.start is None else self.start.tolist()
        return [(column, value) for column, value in enumerate(values) if not math.isnan(value)]


class LpRound(NamedTuple):
    """For HiGHS, which keeps its LP and its basis from one round to the next."""

    calls: list[tuple[Any, ...]]  # each a method of `highspy.Highs` and its arguments, to make before the run
    options: Mapping[str, Any]


class Condition(Enum):
    DONE = auto()  # within its gaps
    INFEASIBLE = auto()  # below the cutoff
    UNBOUNDED = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()
    TIME_LIMIT = auto()
    NO_TIME_TO_START = auto()
    WORK_LIMIT = auto()
    INTERRUPTED = auto()
    DIED = auto()
    OTHER = auto()


class Termination(NamedTuple):
    condition: Condition
    words: str | None = None  # the solver's own
