"""A 0/1 program as a QUBO and some ranges, with no heavy penalty left in the couplings.

A penalty in the costs would ruin the relaxation's conditioning. As a range it keeps its weight, so the form
also bounds the points that pay it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import Couplings, Program, Rows
from qpb_m2._reformulate.penalties import Penalties, Recovery, Slack
from qpb_m2._solvers.semidefinite.ranges import Range, each_row, hard_ranges, soft_range

HEAVY = 2.0
"""A square is heavy from so many times the length of a row of the other couplings. Any dense graph has
cliques that look like squares, and those stay below it."""

HEAVY_FOR_EACH = 0.5
"""And if its lightest member has so many. Under less, good points miss the row by more than 1."""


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
    rows = abs(sp.vstack([each.matrix(program.size) for each in (program.squares.rows, found.rows)]).tocsr())
    members, weight = rows.sign(), np.r_[program.squares.weight, found.curvature / 2]
    with np.errstate(all="ignore"):
        squared, sizes = rows.power(2), members.sum(axis=1)
        length, smallest = squared.sum(axis=1), Rows.of(rows).units()[0]
        unit = max(np.abs(weight * length).max(initial=0), found.rest.extent.largest) or 1.0
        weight, in_rest = weight / unit, (found.rest.symmetric() / (2 * unit)).power(2).sum(axis=1)
        strength = weight * np.minimum(length / HEAVY, smallest * rows.sum(axis=1) / sizes / HEAVY_FOR_EACH)
        is_heavy, before = weight > 0, None
        while (count := np.count_nonzero(is_heavy)) != before:
            others = in_rest + (~is_heavy * weight**2 * length) @ squared  # by column, as a squared length
            is_heavy &= strength >= np.sqrt(members @ others / sizes)
            before = count
    return is_heavy


def form_of(penalties: Penalties, x: Floats) -> Form:
    """`x` is a good point. A square that it pays for is no constraint in disguise, and is multiplied out."""
    is_heavy, typed = heavy_squares(penalties), len(penalties.program.squares)
    kept = penalties.only(is_heavy[typed:])
    soft = _soft_ranges(kept.recovery, is_heavy[:typed], x)
    is_range = np.isin(typed + np.arange(len(kept.found.curvature)), list(soft))
    if not is_range.all():  # the couplings that they were found in have no rounding
        kept = kept.only(is_range)
        soft = _soft_ranges(kept.recovery, is_heavy[:typed], x)
    recovery = kept.recovery
    program, squares = recovery.program, recovery.program.squares
    slacks = [slack for slack in _plain_slacks(recovery) if slack.row in soft]
    is_kept, *_, constant = recovery.ranges(slacks)

    is_expanded = ~np.isin(np.arange(len(squares)), list(soft))
    flat = program.expanded(is_expanded)
    lost = program.expansion_error(is_expanded, np.ones(program.size)) if is_expanded.any() else 0.0
    if is_expanded.any():  # the offset that `expanded` makes may be rounded
        constant += replace(program, squares=squares.take(is_expanded, program.size)).precise_energy(0 * x)
    constant += sum(paid for _, paid in soft.values())
    ranges = [*hard_ranges(program), *(row for row, _ in soft.values())]
    doubt, rounding = recovery.doubt()
    qubo = _with_light_conflicts(Program.qubo(0.0, flat.linear, flat.couplings), ranges)
    return Form(qubo, ranges, is_kept, constant, doubt + lost, rounding, recovery, slacks)


def _plain_slacks(recovery: Recovery) -> list[Slack]:
    """A one-hot code can miss its own row to make up for another, so it stays as columns."""
    return [slack for slack in recovery.slacks if slack.one_hot is None]


def _soft_ranges(recovery: Recovery, is_typed_heavy: Mask, x: Floats) -> dict[int, tuple[Range, Fraction]]:
    """By square, with the constant that each costs besides."""
    squares, found = recovery.program.squares, {}
    is_kept, lower, upper, *_ = recovery.ranges(_plain_slacks(recovery))
    is_heavy = np.r_[is_typed_heavy, np.ones(len(squares) - len(is_typed_heavy), bool)]
    for square, (columns, values) in enumerate(each_row(squares.rows)):
        own, numbers = is_kept[columns], map(float, (lower[square], upper[square], squares.weight[square]))
        if is_heavy[square] and (soft := soft_range(columns[own], values[own], *numbers)):
            row = soft[0]
            # The relaxation prices an equality exactly up to a miss of 1, and any other range only within it.
            if row.miss(x) <= (row.lower == row.upper):
                found[square] = soft
    return found


def _with_light_conflicts(qubo: Program, ranges: list[Range]) -> Program:
    """Lowers each coupling to twice what one of its columns can gain. No optimum pays it before or after.

    Beside a huge one, float32 would not see the others. A column in a range may not be free to switch off.
    """
    couplings = qubo.couplings
    gain = replace(couplings, values=np.minimum(couplings.values, 0)).mass() + np.maximum(-qubo.linear, 0)
    for row in ranges:
        gain[row.columns] = np.inf
    gain[gain == 0] = np.inf
    most = 2 * np.minimum(gain[couplings.rows()], gain[couplings.columns])
    if (couplings.values <= most).all():
        return qubo
    entries = couplings.starts, couplings.columns, np.minimum(couplings.values, most)
    return replace(qubo, couplings=Couplings.read(qubo.size, "rows", *entries, couplings.precision)[0])
