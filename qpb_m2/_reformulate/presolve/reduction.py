"""What every reduction returns."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Program
from qpb_m2._reformulate.presolve.restriction import restricted

Samples = NDArray[Any]
"""Points, one in each row."""


class Undo(Protocol):
    def fill(self, samples: Samples) -> None:
        """Sets the removed columns from the kept ones, in place."""


class Reduction(NamedTuple):
    """A program on the `kept` columns. Each of its points, once filled in, has the same energy as before."""

    program: Program
    kept: Indices
    undo: Undo
    gap: float = 0.0  # how much better than the reduced optimum the old one may be, through rounding


@dataclass(frozen=True, eq=False)
class Fixed:
    """Columns whose values depend on nothing."""

    columns: Indices
    values: Floats

    def fill(self, samples: Samples) -> None:
        samples[:, self.columns] = self.values


def fix(program: Program, columns: Indices, values: Floats) -> Reduction:
    """Fixes some columns of a QUBO."""
    x, is_free = np.zeros(program.size), np.ones(program.size, bool)
    x[columns], is_free[columns] = values, False
    part = restricted(program, is_free, x)
    left = replace(part.program, offset=float(part.constant))
    return Reduction(left, part.kept, Fixed(columns, values), part.lost)
