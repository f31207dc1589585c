"""Recognises a tour in an assignment of cities to positions."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import ROUNDOFF, Extent
from qpb_m2._solvers.combinatorial.choice import Choice
from qpb_m2._solvers.combinatorial.form import Form

MIN_CITIES = 5
"""A smaller ring of positions cannot be told from any other couplings."""

ALIKE = 1e-6
"""The share by which an edge's cost may differ between positions. Any is safe, as the least is taken."""


@dataclass(frozen=True, eq=False)
class Tour:
    """A point costs at least the prizes of its cities, and the edges between neighbouring positions.

    The nodes are the cities. An open row of positions is closed by one more, the depot, whose edges are what
    the first and last position add. That is also the city that a user has fixed.
    """

    form: Form
    items: Indices  # by city and position; -1 where no optimum needs one
    edges: Floats  # by two nodes; infinite where there is none
    prizes: Floats  # by city: its own cost, which is negative under a penalty
    may_skip: bool  # whether a weak penalty may leave cities out, and as many positions empty
    doubt: float

    def x(self, route: list[int]) -> Floats:
        """The best point for a ring of nodes, with -1 for an empty position."""
        ring, cities, choice = np.array(route), len(self.prizes), self.form.choice
        turns = [np.roll(ring, -k) for k in range(len(ring))]
        if len(ring) > cities:
            turns = [turn[:-1] for turn in turns if turn[-1] == cities]
        cells = (np.where(turn >= 0, self.items[turn, np.arange(cities)], -1) for turn in turns)
        taken = [items[items >= 0] for items in cells]
        columns = choice.columns[min(taken, key=lambda items: choice.linear[items].sum())]
        x = self.form.off.copy()
        x[columns] = 1 - x[columns]
        return x


def tour_of(form: Form) -> Tour | None:
    choice, cities = form.choice, len(form.choice.widths)
    if choice.resource is None or choice.resource.max() + 1 != cities or cities < MIN_CITIES:
        return None
    if np.diff(choice.pairs.indptr).max() > 4 * cities:  # its own two lines, and two positions beside it
        return None
    for city, line in ((choice.group, choice.resource), (choice.resource, choice.group)):
        if (chain := _chain(choice, line)) and (tour := _on_positions(form, city, chain[0][line], chain[1])):
            return tour
    return None


def _chain(choice: Choice, line: Indices) -> tuple[Indices, bool] | None:
    """Each line's place, if the couplings join the lines in one path or ring, and whether it is a ring."""
    lines, is_across = len(choice.widths), choice.is_across
    is_joined = np.zeros((lines, lines), bool)
    is_joined[line[choice.first[is_across]], line[choice.pairs.indices[is_across]]] = True
    degrees = is_joined.sum(axis=1)
    if degrees.max() > 2:
        return None
    order = depth_first_order(1.0 * is_joined, degrees.argmin(), return_predecessors=False)
    return (np.argsort(order), bool(degrees.min() == 2)) if len(order) == lines else None


def _on_positions(form: Form, city: Indices, position: Indices, is_ring: bool) -> Tour | None:
    """None unless all steps cost alike, and all cities but one cost the same at each inner position."""
    choice, cities = form.choice, len(form.choice.widths)
    first, second = choice.first, choice.pairs.indices
    is_step = choice.is_across & ((position[first] + 1) % cities == position[second])
    first, second = first[is_step], second[is_step]
    items = np.full((cities, cities), -1)
    items[city, position] = np.arange(choice.size)
    has_item = (items >= 0).T
    steps = np.where(has_item[:, :, None] & np.roll(has_item, -1, axis=0)[:, None], 0.0, np.nan)
    steps[position[first], city[first], city[second]] = choice.pairs.data[is_step]
    steps = steps if is_ring else steps[:-1]
    costs, noise = np.r_[choice.linear, np.inf][items], 2 * np.r_[form.noise, 0][items].max(axis=1)
    inner, edges = costs if is_ring else costs[:, 1:-1], np.fmin.reduce(steps, initial=np.inf)
    if np.isinf(inner).any() or np.count_nonzero(np.ptp(inner, axis=1) > noise) > 1:
        return None
    if not np.allclose(np.fmax.reduce(steps), edges, ALIKE, 0):
        return None

    prizes, doubt = inner.min(axis=1), 0.0
    if not is_ring:
        ends = costs[:, [0, -1]]
        is_plain = np.abs(ends - prizes[:, None]) <= noise[:, None]
        prizes = np.minimum(prizes, np.where(is_plain, ends, np.inf).min(axis=1))
        added = np.where(is_plain, 0.0, ends - prizes[:, None])
        if np.allclose(added[:, 0], added[:, 1], 0, noise.max()):
            added[:] = added.min(axis=1, keepdims=True)
        if not Extent.of(choice.linear).sums_exactly():
            doubt = 4 * ROUNDOFF * np.abs(added[np.isfinite(added)]).max(initial=0)
        edges = np.block([[edges, added[:, 1:]], [added[:, 0], 0.0]])
    np.fill_diagonal(edges, np.inf)
    return Tour(form, items, edges, prizes, not choice.least.all(), form.doubt + doubt)
