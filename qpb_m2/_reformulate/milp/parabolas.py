"""Convex squares as linear programs: steps away from the lowest level, at the parabola's rising slopes.

Each step lies on a line that touches the parabola, so the steps never cost more than the square, and a bound
on them is a bound on it. On a lattice a line passes through two neighbouring levels, and is exact at both.
A wide square gets lines only near its centre at first, and more wherever a solution turns out to lie.
"""

import numpy as np

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import EXACT_INTEGERS, ROUNDOFF, Program, lattice_of
from qpb_m2._reformulate.milp.builder import Builder

MAX_LEVELS = 2_000
"""An exact MILP has a step for each of at most this many levels, or no more levels than it has products."""

NEAR = 4
"""Levels on either side of the centre, or of a solution, that always get a step of their own."""

MAX_RUN = 32
"""More steps than this, or than the row has entries, slow a solver down more than a second round does."""

REAL_LEVELS = 2.0**10
"""A row without a lattice is scaled to make its largest coefficient about this."""

MIN_REAL_TERMS = 12
"""A shorter square without a lattice is multiplied out: few products cost less than a second round."""

SLOPE_ROUNDINGS = 4
"""A slope is lowered by so many roundoffs, those of its products and its sum, so it is never too steep."""


def can_step(program: Program, is_exact: bool) -> Mask:
    """The squares that `Parabolas` can take. `is_exact` demands a step for every level."""
    squares, rows = program.squares, program.squares.rows
    unit = lattice_of(rows).unit
    least, most = rows.reach(program.lower, program.upper)
    is_usable = (squares.weight > 0) & np.isfinite(most - least) & ~rows.touch(program.continuous)
    if not is_exact:
        return is_usable & ((unit > 0) | (rows.lengths() >= MIN_REAL_TERMS))
    return is_usable & (most - least <= unit * np.maximum(MAX_LEVELS, rows.lengths().astype(float) ** 2))


class Parabolas:
    """A program's squares. Each has two sides, up and down, and side k + len(squares) is square k's down.

    At t levels from the centre, a side costs curvature * t * (t + 2 * lean). A line is known by the t at
    which it has the parabola's slope, which on a lattice lies halfway between two levels.
    """

    def __init__(self, program: Program, is_exact: bool) -> None:
        squares, rows = program.squares, program.squares.rows
        lattice = lattice_of(rows)
        self._size, on_lattice = program.size, (lattice.unit > 0) & ~rows.touch(program.continuous)
        largest = rows.reduce(np.maximum, np.abs(rows.values), 1.0)
        unit = np.where(on_lattice, lattice.unit, np.ldexp(1 / REAL_LEVELS, np.frexp(largest)[1]))
        owner = rows.owners()
        self._rows = rows._replace(
            values=np.where(on_lattice[owner], lattice.multiples, rows.values / unit[owner])
        )
        least, most = self._rows.reach(program.lower, program.upper)
        lowest = -squares.shift / unit
        self._centre = np.clip(np.where(on_lattice, np.rint(lowest), lowest), least, most)
        miss = self._centre - lowest
        miss[np.abs(miss) <= 4 * ROUNDOFF * np.abs(lowest)] = 0  # as in 0.3 / 0.1
        self._constants = squares.weight * (unit * miss) ** 2

        self._on_lattice, self._curvature = np.tile(on_lattice, 2), np.tile(squares.weight * unit**2, 2)
        self._lean, self._room = np.r_[miss, -miss], np.r_[most - self._centre, self._centre - least]
        self._side, self._touch = np.empty(0, int), np.empty(0)
        if is_exact:
            self._add_runs(np.zeros(len(self._room)), self._room)
        else:
            self._add_likely_lines(program)

    def _add_likely_lines(self, program: Program) -> None:
        """As far out as the other terms of the objective could pull a row against its square."""
        rows, sides = self._rows, np.arange(len(self._room))
        pull = rows.reduce(
            np.maximum, program.mass_outside_squares()[rows.columns] / np.abs(rows.values), 0.0
        )
        likely = np.minimum(np.tile(pull, 2) / (2 * self._curvature), self._room)
        most = np.maximum(MAX_RUN, np.tile(rows.lengths(), 2))
        run = np.where(
            self._room <= 4 * NEAR, self._room, NEAR + np.where(likely <= most, np.floor(likely), 0)
        )
        self._add_runs(np.zeros(len(sides)), np.where(self._on_lattice, run, 1))
        is_far = (likely > most) | ~self._on_lattice
        self._add_around(sides[is_far], np.zeros(is_far.sum()), 4 * np.maximum(likely, 1)[is_far])

    def _add_runs(self, first: Floats, count: Floats, sides: Indices | None = None) -> None:
        """A line for each of some consecutive levels."""
        owner = np.repeat(np.arange(len(first)), count.astype(int))
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        self._add(owner if sides is None else sides[owner], first[owner] + rank)

    def _add_around(self, sides: Indices, middle: Floats, distance: Floats) -> None:
        """Lines at the middle, and 1, 2, 4 and so on from it, which between them miss by at most a ninth."""
        count = np.frexp(distance)[1].clip(0) + 1
        owner = np.repeat(np.arange(len(sides)), count)
        away = 2.0 ** (np.arange(len(owner)) - np.searchsorted(owner, owner))
        self._add(
            np.r_[sides, sides[owner], sides[owner]],
            np.r_[middle, middle[owner] + away, middle[owner] - away],
        )

    def _add(self, side: Indices, level: Floats) -> None:
        touch = np.where(self._on_lattice[side], np.floor(level) + 0.5, level)
        inside = (touch >= 0) & (touch <= self._room[side]) & (self._room[side] > 0)
        side, touch = np.r_[self._side, side[inside]], np.r_[self._touch, touch[inside]]
        order = np.lexsort((touch, side))
        side, touch = side[order], touch[order]
        is_new = (np.diff(side, prepend=-1) != 0) | (np.diff(touch, prepend=-1) != 0)
        self._side, self._touch = side[is_new], touch[is_new]

    def refine(self, x: Floats) -> bool:
        """Makes the steps exact at a point of the program. False if they were already."""
        distance = self._rows.matrix(self._size) @ x - self._centre
        level = np.r_[distance, -distance]
        nearness = np.where(self._on_lattice, 0.5, 0.0)[self._side]
        is_exact = level <= 0
        is_exact[self._side[np.abs(self._touch - level[self._side]) <= nearness]] = True
        sides, before = np.flatnonzero(~is_exact), len(self._touch)
        whole = sides[self._on_lattice[sides]]
        self._add_runs(level[whole] - NEAR, np.full(len(whole), 2 * NEAR), whole)
        self._add_around(sides, level[sides], 2 * level[sides])
        return len(self._touch) > before

    def largest_coefficient(self) -> float:
        return float(np.abs(self._rows.values).max(initial=0))

    def entries(self) -> int:
        return len(self._rows.values) + len(self._touch)

    def add_to(self, builder: Builder) -> None:
        side, touch, count = self._side, self._touch, len(self._centre)
        builder.constants.extend(self._constants)
        balance = builder.balances = builder.rows(count, self._centre, self._centre)
        builder.put_matrix(balance, self._rows.matrix(self._size))
        # Two lines cross halfway between where they touch, and the last one runs to the end.
        is_last = np.diff(side, append=-1) != 0
        end = np.where(is_last, self._room[side], (touch + np.roll(touch, -1)) / 2)
        begin = np.where(np.roll(is_last, 1), 0.0, np.roll(end, 1))
        steps = builder.columns(len(side), 0, end - begin)
        builder.put(np.tile(balance, 2)[side], steps, np.where(side < count, -1, 1))
        slope = 2 * self._curvature[side] * (touch + self._lean[side])
        is_rounded = (slope != np.rint(slope)) | (np.abs(slope) >= EXACT_INTEGERS)
        builder.charge(steps, slope - is_rounded * SLOPE_ROUNDINGS * ROUNDOFF * np.abs(slope))
        # A side is a penalty from its first step on, or from its second if the first is a tie.
        is_free = (slope <= 0) & (begin == 0)
        price = np.full(len(self._room), np.inf)
        np.minimum.at(price, side[~is_free], slope[~is_free])
        builder.prices[steps] = np.where(self._on_lattice[side] & ~is_free, price[side], 0.0)
