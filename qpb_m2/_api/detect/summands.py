"""Reads the two M-convex summands off a recognised tree."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._api.detect.literals import Objective
from qpb_m2._core import Floats
from qpb_m2._network import Structure
from qpb_m2._problem import Choices


class Summands(NamedTuple):
    sets: sp.csr_array  # a row of literals for each set of the laminar family
    weights: Floats
    unary: Floats  # by literal
    offset: float


def summands(objective: Objective, structure: Structure) -> Summands:
    sets, weights = _laminar_sets(structure)
    qubo, owner = objective.qubo, objective.owners()

    # What the sets leave over is linear, so single changes from one assignment determine it.
    is_tables = isinstance(objective.domains, Choices)
    reference = (
        np.searchsorted(owner, owner) if is_tables else qubo.size + owner
    )  # the literal its variable takes
    taken = (reference == np.arange(len(owner))).astype(float)
    energy, gradient = qubo.evaluate(taken[: qubo.size])
    counts = sets @ taken
    shared = weights @ (sets * sets[:, reference])
    unary = np.r_[gradient.sum(axis=1), np.zeros(len(owner) - qubo.size)] - (
        (weights * counts) @ sets - shared
    )
    return Summands(sets, weights, unary, energy - unary @ taken - weights @ (counts * (counts - 1) / 2))


def _laminar_sets(structure: Structure) -> tuple[sp.csr_array, Floats]:
    """For each edge, the literals on its smaller side. That is the family for a root in the middle."""
    parent = structure.tree.parent.tolist()
    end = list(range(1, len(parent) + 1))  # of each node's subtree, in preorder
    for node in reversed(range(len(parent))):
        if parent[node] >= 0:
            end[parent[node]] = max(end[parent[node]], end[node])
    order = np.argsort(structure.node, kind="stable")
    first = np.searchsorted(structure.node[order], np.arange(len(parent) + 1)).tolist()

    sides, root = [], 0
    for node, above in enumerate(parent):
        if above < 0:
            root = node
            continue
        side = order[first[node] : first[end[node]]]
        if 2 * len(side) > first[end[root]] - first[root]:
            side = np.r_[order[first[root] : first[node]], order[first[end[node]] : first[end[root]]]]
        sides.append(side)
    members, starts = np.concatenate([order[:0], *sides]), np.cumsum([0, *map(len, sides)])
    sets = sp.csr_array((np.ones(len(members)), members, starts), shape=(len(sides), len(order)))
    return sets, structure.weights[structure.tree.row[structure.tree.row >= 0]]
