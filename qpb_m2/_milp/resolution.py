"""The smallest difference in the objective that a host has to be able to tell."""

from typing import NamedTuple

import numpy as np

from qpb_m2._program import Extent, Program

MAX_SAMPLE = 100_000


class Resolution(NamedTuple):
    step: float
    is_exact: bool  # whether the objective at any two points differs by a multiple of the step
    largest: float  # coefficient

    @classmethod
    def of(cls, program: Program) -> "Resolution":
        """For rounded data, the step is a low quantile of the gaps between the coefficients' magnitudes.

        Gaps, because a small cost may be visible only as a difference between two large penalties.
        """
        squares, values = program.squares, program.couplings.values
        row = squares.rows.owners()
        pull = squares.weight[row] * squares.rows.values
        finest = squares.rows.units()[0][row]
        own = np.concatenate([program.linear, program.diagonal, pull * finest, 2 * pull * squares.shift[row]])
        extent = Extent.of(own)
        largest = max(extent.largest, program.couplings.extent.largest)
        if largest == 0:
            return cls(1.0, True, 0.0)
        if program.roundoff == 0 and not program.continuous.any():
            in_squares = Extent.of(pull).grid * Extent.of(squares.rows.values).grid
            return cls(min(extent.grid, program.couplings.extent.grid, in_squares), True, largest)
        sizes = np.unique(np.abs(np.r_[0.0, own, values[:: 1 + len(values) // MAX_SAMPLE]]))
        gaps = np.diff(sizes)
        gaps = gaps[gaps > 8 * program.couplings.precision * sizes[1:]]
        return cls(float(np.quantile(gaps, 0.1, method="lower")) if len(gaps) else largest, False, largest)
