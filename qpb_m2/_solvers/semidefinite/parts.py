"""Splits a form into its connected components, and writes each in spins, where a spin is 1 - 2x."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import Program, Rows, largest_blur, total_allowance
from qpb_m2._solvers.semidefinite.form import Form
from qpb_m2._solvers.semidefinite.ranges import Range
from qpb_m2._solvers.semidefinite.spin_model import SpinModel
from qpb_m2._solvers.semidefinite.spin_rows import SpinRow, spin_rows
from qpb_m2._solvers.tree import Point

MAX_SIZE = 600
"""Spins in a component. The root alone takes seconds there, and no hard model of this size is ever closed."""

MAX_PARTS = 1_000
"""Each exchange of news goes through all of them, and must stay short."""

MAX_INEQUALITIES = 16
"""In a component. Each is multiplied by every spin, and costs about as much as one more cut for each."""

PRECISE_ERROR = 2.0**-80
"""Of the kernel's sums in two doubles, as a share of their terms' magnitudes, with room to spare."""

MAX_PRICE = 2.0**200
"""Beside costs of at most 1. A higher one would change nothing, and could overflow."""


@dataclass(frozen=True, eq=False)
class Part:
    """Its spins are the constant, one for each column, and then one for each range of two levels.

    If flipping all the spins changes nothing, the model has no constant, and its first spin stands in.
    """

    columns: Indices
    model: SpinModel
    scale: float  # a value of the model is the cost, less the constant, over this
    constant: Fraction
    dropped: float  # by how much the fields that were only rounding can move the cost
    two_levels: list[Range]
    is_symmetric: bool

    def point(self, x: Floats) -> Point:
        """For a feasible point on all the form's columns."""
        are_upper = [row.values @ x[row.columns] > row.lower for row in self.two_levels]
        spins = 1 - 2 * np.r_[0.0, x[self.columns], are_upper][int(self.is_symmetric) :]
        return self.model.point(spins * spins[0])

    def x(self, point: Point) -> Floats:
        """On its own columns."""
        return (1 - point.x[int(not self.is_symmetric) :][: len(self.columns)]) / 2

    def doubt(self, value: Fraction) -> float:
        """By how much a bound near this value may be too high, as a cost."""
        magnitude = self.model.magnitude + abs(float(value))
        return self.dropped + self.scale * PRECISE_ERROR * magnitude + self.model.size**2 * math.ulp(0)

    def tolerance(self, allowed: float) -> float:
        """For the model, from one for the cost. Nothing finer than its own sums is worth a branch."""
        return min(max(allowed / self.scale, PRECISE_ERROR * self.model.magnitude), MAX_PRICE)

    def cost_bound(self, value: Fraction) -> Fraction:
        return self.constant + value * Fraction(self.scale) - Fraction(self.doubt(value))


def parts_of(form: Form, deadline: Deadline) -> list[Part] | None:
    """None if some component is too large, or has too many rows, or if there are too many."""
    label = _components(form)
    if np.bincount(label).max() >= MAX_SIZE or len(np.unique(label[form.is_kept])) > MAX_PARTS:
        return None
    ranges: dict[int, list[Range]] = {each: [] for each in np.unique(label[form.is_kept]).tolist()}
    for row in form.ranges:
        ranges[label[row.columns[0]]].append(row)
    parts = []
    for each, own in ranges.items():
        deadline.check()
        columns = np.flatnonzero((label == each) & form.is_kept)
        if sum(len(row.columns) > 1 for row in own) > len(columns):
            return None
        parts.append(part := _part(form.qubo, columns, own))
        if part.model.size > MAX_SIZE or np.count_nonzero(~part.model.is_equality) > MAX_INEQUALITIES:
            return None
    return parts


def _components(form: Form) -> Indices:
    links = form.qubo.couplings.matrix()
    if form.ranges:
        members = np.concatenate([row.columns for row in form.ranges])
        leaders = np.concatenate([np.full_like(row.columns, row.columns[0]) for row in form.ranges])
        links = abs(links) + sp.csr_array((np.ones(len(members)), (leaders, members)), shape=links.shape)
    return connected_components(links, directed=False)[1]


def _part(whole: Program, columns: Indices, ranges: list[Range]) -> Part:
    qubo = Program.qubo(0.0, whole.linear[columns], whole.couplings.take(columns))
    two_levels = [row for row in ranges if row.upper - row.lower == 1]
    size, rows = 1 + qubo.size + len(two_levels), list(spin_rows(ranges, columns, len(two_levels)))
    middle, couplings = np.full(qubo.size, 0.5), qubo.couplings
    fields = qubo.evaluate(middle).gradient / -2  # each is the sum of two doubles

    dropped = float(np.abs(fields).sum())
    is_symmetric = (
        size > 2 and dropped <= _residue(qubo) and all(row.is_equality and not row.a[0] for row in rows)
    )
    tied, half = np.nonzero(fields * (not is_symmetric))
    first, second = np.r_[couplings.rows() + 1, tied + 1], np.r_[couplings.columns + 1, 0 * tied]
    weight = np.r_[couplings.values / 4, fields[tied, half]]
    scale = math.ldexp(1.0, math.frexp(np.abs(weight).max(initial=0))[1])
    skipped = int(is_symmetric)
    model = SpinModel(
        size - skipped,
        (first - skipped).astype(np.int32),
        (second - skipped).astype(np.int32),
        weight / scale,
        Rows.of(sp.csr_array(np.reshape([row.a for row in rows], (-1, size))[:, skipped:])),
        np.array([row.is_equality for row in rows], bool),
        *_scaled_prices(rows, scale),
    )
    return Part(
        columns, model, scale, qubo.precise_energy(middle), dropped * is_symmetric, two_levels, is_symmetric
    )


def _scaled_prices(rows: list[SpinRow], scale: float) -> tuple[Floats, Floats, Floats]:
    given = np.reshape([(row.price, row.quadratic, row.linear) for row in rows], (-1, 3)).T
    with np.errstate(over="ignore"):
        price, quadratic, linear = np.ascontiguousarray(given / scale)
    # Even MAX_PRICE puts a point that misses a row far above any that does not.
    price = np.where(given[0] == math.inf, math.inf, np.minimum(price, MAX_PRICE))
    return price, np.minimum(quadratic, 2 * MAX_PRICE), np.minimum(linear, MAX_PRICE)


def _residue(qubo: Program) -> float:
    """The fields that rounding may leave in a cut with real weights: a quarter of what may stay open."""
    return min(total_allowance(qubo), largest_blur(qubo)) / 4
