"""Runs the flow kernel on a network, and reads off the point and its certificate."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import Box
from qpb_m2._network.certificate import Certificate
from qpb_m2._network.intersection import kernel
from qpb_m2._network.network import Network


class Ending(IntEnum):
    """As in intersect.hpp."""

    OPTIMAL = 0
    INFEASIBLE = 1
    CUT_SHORT = 2


class FlowState(NamedTuple):
    """Where a flow ended. One with other linear costs or bounds, from the same base, can start there."""

    change: Floats
    potential: Floats
    basis: Indices


class TreeRows(NamedTuple):
    """By node, for the row above it. The bounds are on its change from the base, and None without any."""

    cut_weight: Floats
    curvature: Floats
    lower: Floats | None = None
    upper: Floats | None = None


class Flow(NamedTuple):
    """`points` has the optimum, or nothing if there is none. One cut short has some, feasible or not."""

    ending: Ending
    points: list[Floats]
    certificate: Certificate
    state: FlowState
    steps: Floats  # as in intersect.hpp


class Base(NamedTuple):
    """The point that a flow measures its changes from, with the objective's gradient and the rows there."""

    x: Floats
    gradient: Floats
    rows: TreeRows

    @classmethod
    def of(cls, network: Network) -> "Base":
        program = network.program
        x = np.maximum(program.lower, np.minimum(program.upper, 0.0))
        return cls.at(network, x, program.evaluate(x).gradient)

    @classmethod
    def at(cls, network: Network, x: Floats, gradient: Floats) -> "Base":
        return cls(x, gradient, _tree_rows(network, x))


def optimum(
    network: Network,
    deadline: Deadline,
    base: Base | None = None,
    start: FlowState | None = None,
    box: Box | None = None,
    *,
    wants_steps: bool = False,
) -> Flow:
    """A `box` narrows the columns' bounds."""
    program, tree, base = network.program, network.tree, base or Base.of(network)
    lower, upper = program.box.within(box)
    code, arrays, multipliers, first_change, steps = kernel.intersect(
        tree,
        base.rows,
        base.gradient,
        lower - base.x,
        upper - base.x,
        program.diagonal,
        start,
        wants_steps,
        deadline,
    )
    ending, state = Ending(code), FlowState(*arrays)
    by_row = np.zeros((len(program.squares) + len(program.constraints), 2))
    if len(by_row):
        nodes, position = network.model_rows
        by_row[position] = np.where(tree.reversed[nodes, None], -multipliers[nodes], multipliers[nodes])
        multipliers[nodes] = 0
    if ending is Ending.INFEASIBLE:
        ray = _without_slack_rows(network, by_row[len(program.squares) :])
        return Flow(ending, [], Certificate(row_multipliers=ray), state, steps)
    points = [base.x + state.change]
    if ending is Ending.CUT_SHORT:
        points.append(base.x + first_change)
    certificate = Certificate(tree.parent, tree.tail, tree.head, base.rows.cut_weight, multipliers, by_row)
    return Flow(ending, points, certificate, state, steps)


def _tree_rows(network: Network, base: Floats) -> TreeRows:
    program, row, weights = network.program, network.tree.row, network.cuts.weights
    squares = program.squares.curvature() if program.squares else np.empty(0)
    free = np.zeros(len(network.binding) + 1)  # the constraints cost nothing, and a root's row is -1
    cut_weight = np.concatenate([weights, 0 * squares, free])[row]
    curvature = np.concatenate([weights, squares, free])[row] if program.squares else cut_weight
    return TreeRows(cut_weight, curvature, *(_row_bounds(network, base) if len(network.binding) else ()))


def _row_bounds(network: Network, base: Floats) -> tuple[Floats, Floats]:
    """How far the row of each node may move from the base point."""
    program, tree = network.program, network.tree
    level = program.constraints.rows.signs().matrix(program.size) @ base if base.any() else 0.0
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
