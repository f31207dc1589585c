"""What the stages that plant trees look at, to tell a truly quadratic model from a nearly linear one."""

import scipy.sparse as sp

from qpb_m2._core.program import MAX_EXPANSION, Program
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._reformulate.presolve import Chain, unreduced
from qpb_m2._solvers.semidefinite import heavy_squares

DENSE = 10
"""Couplings for each spin, from which a host's bound is far worse, and conflicts have large cliques."""

SAMPLED_NODES = 200
"""Enough to tell a random graph from one of near points."""

FEW_LEFT = 0.05
"""Of the couplings. The cliques that any dense graph has leave several times as many."""


def is_binary(program: Program) -> bool:
    """With linear rows, and squares that can be multiplied out."""
    is_linear = not len(program.constraints.products.row)
    return bool(program.binary.all()) and is_linear and program.expansion_size() <= MAX_EXPANSION


def plainest(state: State, plan: Plan) -> tuple[Chain, Penalties]:
    """What presolve left, unless it has removed little, and may have blurred the penalties."""
    work = state.work
    chain, whole = work.chain, work.penalties
    if whole and not chain.steps:
        return chain, whole
    is_much_left = whole and 2 * chain.program.size > whole.program.size
    if whole and is_much_left and is_binary(whole.program) and heavy_squares(whole).any():
        return unreduced(whole.program), whole
    work.penalties_left = work.penalties_left or Penalties(chain.program, plan.deadline)
    return chain, work.penalties_left


def is_all_squares(penalties: Penalties) -> bool:
    """Whether its couplings are nearly all those of rows, heavy or not, which a host takes as they are."""
    program, rest = penalties.program, len(penalties.found.rest.values)
    return not program.squares and rest <= min(program.size, FEW_LEFT * len(program.couplings.values))


def clustering(graph: sp.csr_array) -> float:
    """The share of the pairs of a node's neighbours that are neighbours too. A random graph has its density,
    and one with more has large cliques."""
    sample = graph[:: 1 + graph.shape[0] // SAMPLED_NODES].astype(float)
    degrees = sample.sum(axis=1)
    return float((sample @ graph).multiply(sample).sum() / max(degrees @ (degrees - 1), 1))
