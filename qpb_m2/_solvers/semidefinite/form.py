"""A 0/1 program as a QUBO and some ranges, with no heavy penalty left in the couplings.

A penalty in the costs would ruin the relaxation's conditioning. As a range it keeps its weight, so the form
also bounds the points that pay it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import Program
from qpb_m2._reformulate.penalties import Penalties, Recovery, Slack
from qpb_m2._solvers.semidefinite.ranges import Range, each_row, hard_ranges, soft_range

HEAVY = 2.0
"""A square is heavy from so many times the length of a row of the other couplings. Any dense graph has
cliques that look like squares, and those stay below it."""


@dataclass(frozen=True, eq=False)
class Form:
    """A point's energy is at least its cost here plus the constant, less `doubt` and `rounding`."""

    qubo: Program  # on all the columns, with the offset 0
    ranges: list[Range]
    is_kept: Mask  # all but the slacks' columns, which the ranges replace
    constant: Fraction
    doubt: float
    rounding: float  # within the rule for "optimal"
    recovery: Recovery
    slacks: list[Slack]

    def completed(self, x: Floats) -> Floats:
        """With the best values for the slacks."""
        self.recovery.fill_slacks(samples := x[None].copy(), self.slacks)
        return samples[0]


def heavy_squares(penalties: Penalties) -> Mask:
    """Of the typed squares, and then of those that were found.

    A square is compared with the other couplings of its own columns. Those include the squares that are not
    heavy, so dropping some can make others light.
    """
    program, found = penalties.program, penalties.found
    rows = sp.csr_array(sp.vstack([each.matrix(program.size) for each in (program.squares.rows, found.rows)]))
    members, squared = abs(rows.sign()), rows * rows
    weight, length, rest = (
        np.r_[program.squares.weight, found.curvature / 2],
        squared.sum(axis=1),
        found.rest.symmetric() / 2,
    )
    with np.errstate(all="ignore"):
        unit = max(np.abs(weight * length).max(initial=0), found.rest.extent.largest) or 1.0
        weight, in_rest = weight / unit, (rest / unit).power(2).sum(axis=1)
        is_heavy, before = weight > 0, None
        while (count := np.count_nonzero(is_heavy)) != before:
            others = in_rest + (~is_heavy * weight**2 * length) @ squared  # each row's length, squared
            is_heavy &= weight * length >= HEAVY * np.sqrt(members @ others / members.sum(axis=1))
            before = count
    return is_heavy


def form_of(penalties: Penalties, x: Floats) -> Form:
    """`x` is a good point. A square that it pays for is no constraint in disguise, and is multiplied out."""
    is_heavy, typed = heavy_squares(penalties), len(penalties.program.squares)
    recovery = penalties.only(is_heavy[typed:]).recovery
    program, squares = recovery.program, recovery.program.squares
    is_heavy = np.r_[is_heavy[:typed], np.ones(len(squares) - typed, bool)]
    slacks = [slack for slack in recovery.slacks if slack.one_hot is None]
    soft = _soft_ranges(recovery, slacks, is_heavy, x)
    slacks = [slack for slack in slacks if slack.row in soft]
    is_kept, *_, constant = recovery.ranges(slacks)

    is_expanded = ~np.isin(np.arange(len(squares)), list(soft))
    flat = program.expanded(is_expanded)
    lost = program.expansion_error(is_expanded, np.ones(program.size)) if is_expanded.any() else 0.0
    if is_expanded.any():  # the offset that `expanded` makes may be rounded
        constant += replace(program, squares=squares.take(is_expanded, program.size)).precise_energy(0 * x)
    constant += sum(paid for _, paid in soft.values())
    ranges = [*hard_ranges(program), *(row for row, _ in soft.values())]
    doubt, rounding = recovery.doubt()
    qubo = Program.qubo(0.0, flat.linear, flat.couplings)
    return Form(qubo, ranges, is_kept, constant, doubt + lost, rounding, recovery, slacks)


def _soft_ranges(
    recovery: Recovery, slacks: list[Slack], is_heavy: Mask, x: Floats
) -> dict[int, tuple[Range, Fraction]]:
    squares, found = recovery.program.squares, {}
    is_kept, lower, upper, *_ = recovery.ranges(slacks)
    for square, (columns, values) in enumerate(each_row(squares.rows)):
        own, numbers = is_kept[columns], map(float, (lower[square], upper[square], squares.weight[square]))
        if is_heavy[square] and (soft := soft_range(columns[own], values[own], *numbers)):
            row = soft[0]
            # The relaxation prices an equality exactly up to a miss of 1, and any other range only within it.
            if row.miss(x) <= (row.lower == row.upper):
                found[square] = soft
    return found
