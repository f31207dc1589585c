"""Runs the flow kernel on a network, and reads off the point and its certificate."""

import numpy as np

from qpb_m2._base import Deadline
from qpb_m2._certificate import Certificate
from qpb_m2._native import Floats, Indices
from qpb_m2._network.intersection import kernel
from qpb_m2._network.network import Network


def optimum(
    network: Network, deadline: Deadline, base: Floats | None = None, gradient: Floats | None = None
) -> tuple[Floats | None, Certificate]:
    """An optimal point, or None if there is no feasible one. `gradient` replaces the true one at `base`."""
    program, tree, weights = network.program, network.tree, network.cuts.weights
    if base is None or gradient is None:
        base = np.maximum(program.lower, np.minimum(program.upper, 0.0))
        gradient = program.evaluate(base).gradient
    has_rows = bool(program.squares or program.constraints)
    squares = program.squares.curvature() if has_rows else np.empty(0)
    free = np.zeros(len(network.binding) + 1)  # the constraints cost nothing, and a root's row is -1
    cut_weight = np.concatenate([weights, 0 * squares, free])[tree.row]
    curvature = np.concatenate([weights, squares, free])[tree.row] if has_rows else cut_weight
    z_lower, z_upper = _row_bounds(network, base) if len(network.binding) else (None, None)

    lower, upper = program.lower - base, program.upper - base
    feasible, change, multipliers = kernel.intersect(
        tree,
        cut_weight,
        curvature,
        z_lower,
        z_upper,
        gradient,
        lower,
        upper,
        program.diagonal,
        deadline,
    )
    if not has_rows:
        return base + change, Certificate(tree.parent, tree.tail, tree.head, cut_weight, multipliers)

    nodes, rows = _model_rows(network)
    by_row = np.zeros((len(program.squares) + len(program.constraints), 2))
    by_row[rows] = np.where(tree.reversed[nodes, None], -multipliers[nodes], multipliers[nodes])
    if not feasible:
        return None, Certificate(row_multipliers=_without_slack_rows(network, by_row[len(program.squares) :]))
    multipliers[nodes] = 0
    return base + change, Certificate(tree.parent, tree.tail, tree.head, cut_weight, multipliers, by_row)


def _model_rows(network: Network) -> tuple[Indices, Indices]:
    """The nodes that stand for a square or a constraint, and its position among all of those."""
    cuts, squares = len(network.cuts.weights), len(network.program.squares)
    nodes = np.flatnonzero(network.tree.row >= cuts)
    return nodes, np.r_[np.arange(squares), squares + network.binding][network.tree.row[nodes] - cuts]


def _row_bounds(network: Network, base: Floats) -> tuple[Floats, Floats]:
    """How far the row of each node may move from the base point."""
    program, tree = network.program, network.tree
    level = program.constraints.rows.matrix(program.size).sign() @ base
    unbounded = np.full(len(network.cuts.weights) + len(program.squares), np.inf)
    lower, upper = (
        np.r_[side * unbounded, (bound - level)[network.binding], 0][tree.row]
        for side, bound in zip((-1, 1), program.constraints.levels, strict=True)
    )
    return np.where(tree.reversed, -upper, lower), np.where(tree.reversed, -lower, upper)


def _without_slack_rows(network: Network, ray: Floats) -> Floats:
    """Leaves out the constraints whose side in the ray follows from the columns' bounds."""
    program = network.program
    rows = program.constraints.rows
    least, most = rows.signs().reach(program.lower, program.upper)
    lower, upper = program.constraints.levels
    return ray * np.where(ray[:, 0] > 0, upper < most, lower > least)[:, None]
