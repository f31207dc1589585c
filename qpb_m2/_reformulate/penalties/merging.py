"""Takes the slacks out of a recovered program: each row becomes a range with a price for leaving it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import Constraints, Program, Rows, Squares, lattice_of
from qpb_m2._problem import Extension
from qpb_m2._problem.reading import Price, soften
from qpb_m2._reformulate.penalties.recovery import Recovery
from qpb_m2._reformulate.penalties.slacks import Slack

MAX_CHOICES = 1_000_000
"""A one-hot code's price is worked out over at most this many pairs of a miss and a number of ones."""

PRICE_BITS = 10
"""It is rounded down to this many bits, so that exact data stays exact."""


@dataclass(frozen=True, eq=False)
class WithoutSlacks:
    """The columns are the kept ones, then an integer for each slack that stays one, then those that pay."""

    recovery: Recovery
    program: Program
    constant: Fraction
    kept: Indices
    slacks: list[Slack]
    extension: Extension | None

    @property
    def pays(self) -> Mask:
        paying = len(self.extension.columns) if self.extension else 0
        return np.arange(self.program.size) >= self.program.size - paying

    def postsolve(self, x: Floats) -> Floats:
        full = np.zeros((1, self.recovery.program.size))
        full[0, self.kept] = x[: len(self.kept)]
        self.recovery.fill_slacks(full, self.slacks)
        return full[0]

    def completed(self, x: Floats) -> Floats:
        return self.extension(x[~self.pays]) if self.extension else x


def without_slacks(recovery: Recovery, *, is_exact: bool = True) -> WithoutSlacks:
    """Unless it `is_exact`, one-hot codes go too, at a price that may be lower than their true one."""
    program = recovery.program
    slacks = [slack for slack in recovery.slacks if slack.one_hot is None or not is_exact]
    if not slacks:
        return WithoutSlacks(recovery, program, recovery.constant, np.arange(program.size), [], None)
    is_kept, lowest, highest, is_plain, constant = recovery.ranges(slacks)
    squares, kept = program.squares, np.flatnonzero(is_kept)
    every_square, every_row = np.ones(len(squares), bool), np.ones(len(program.constraints), bool)
    form = program.take(is_kept, program.offset, squares=every_square, constraints=every_row)
    main, rows = form.squares.rows, form.squares.rows.matrix(form.size)
    unit, (least, most) = lattice_of(main).unit, main.reach(form.lower, form.upper)
    is_whole, ranges, integers = ~main.touch(form.continuous), [], []
    for slack in slacks:
        is_plain[slack.row], lower, upper = False, lowest[slack.row], highest[slack.row]
        has_levels = is_whole[slack.row] and unit[slack.row] > 0
        if has_levels and not (unit[slack.row] % slack.unit or upper % slack.unit):
            beyond = max(most[slack.row] - upper, lower - least[slack.row]) / slack.unit
            ranges.append((slack.row, lower, upper, _price(squares, slack, beyond)))
        elif slack.one_hot is None:
            integers.append(slack)

    form = _with_integer_slacks(form, is_plain, integers)
    if not ranges:
        return WithoutSlacks(recovery, form, constant, kept, slacks, None)
    chosen, lower_sides, upper_sides, prices = zip(*ranges, strict=True)
    added = Constraints(Rows.of(rows[list(chosen)]), np.array(lower_sides), np.array(upper_sides), chosen)
    penalties = dict(enumerate(prices, start=len(form.constraints)))
    form, extension = soften(
        replace(form, constraints=form.constraints.extended(added, form.size)), penalties
    )
    return WithoutSlacks(recovery, form, constant, kept, slacks, extension)


def _price(squares: Squares, slack: Slack, beyond: float) -> Price:
    """A one-hot code can take several columns, or none, to cover a miss, and may find that cheaper."""
    weight = float(squares.weight[slack.row])
    if slack.one_hot is None:
        return Price(weight, 2)
    if not 0 < beyond * len(slack.worth) <= MAX_CHOICES:
        return Price(0.0, 1)
    # The most by which any t of the columns together reach beyond the range, in units.
    added = np.sort(slack.worth + (slack.least - _value_at_rest(squares, slack)) / slack.unit)
    above, below = np.r_[0, np.cumsum(added[::-1])] - added[-1], added[0] - np.r_[0, np.cumsum(added)]
    reach, miss = np.maximum(np.maximum(above, below), 0), np.arange(1, math.ceil(beyond) + 1)[:, None]
    for_ones = squares.weight[slack.one_hot] * (np.arange(len(reach)) - 1.0) ** 2
    least = (for_ones + weight * (slack.unit * np.maximum(miss - reach, 0)) ** 2).min(axis=1)
    slope = float((least / miss[:, 0]).min()) / slack.unit
    grain = 2.0 ** (math.frexp(slope)[1] - PRICE_BITS)
    return Price(math.floor(slope / grain) * grain, 1)


def _value_at_rest(squares: Squares, slack: Slack) -> float:
    """What a slack adds to its row with every column at rest."""
    entries = slice(*squares.rows.starts[slack.row : slack.row + 2])
    value_of = dict(
        zip(squares.rows.columns[entries].tolist(), squares.rows.values[entries].tolist(), strict=True)
    )
    return sum(
        value_of.get(column, 0.0) * rest
        for column, rest in zip(slack.columns.tolist(), slack.rest, strict=True)
    )


def _with_integer_slacks(program: Program, is_plain: Mask, slacks: list[Slack]) -> Program:
    """Keeps the plain squares, and those of some slacks, each of which gets one integer column."""
    squares, count, theirs = program.squares, len(slacks), [slack.row for slack in slacks]
    own = sp.csr_array(
        ([slack.unit for slack in slacks], (theirs, np.arange(count))), shape=(len(squares), count)
    )
    shift, is_square = squares.shift.copy(), is_plain.copy()
    shift[theirs] += [slack.least for slack in slacks]
    is_square[theirs] = True
    widened = Squares(Rows.of(sp.hstack([squares.rows.matrix(program.size), own])), shift, squares.weight)
    return replace(
        program,
        linear=np.pad(program.linear, (0, count)),
        diagonal=np.pad(program.diagonal, (0, count)),
        lower=np.pad(program.lower, (0, count)),
        continuous=np.pad(program.continuous, (0, count)),
        upper=np.r_[program.upper, [slack.steps for slack in slacks]],
        couplings=program.couplings.widened(program.size + count),
        squares=widened.take(is_square, program.size + count),
    )
