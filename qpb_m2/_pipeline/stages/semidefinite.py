"""Which models get the semidefinite bound, and in what form. docs/benchmarks.md has the times behind this."""

import numpy as np
import scipy.sparse as sp

from qpb_m2._core.program import MAX_EXPANSION
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._reformulate.penalties import Penalties, conflicts_of
from qpb_m2._reformulate.presolve import Chain, unreduced
from qpb_m2._solvers.semidefinite import MAX_SIZE, Forest, Form, form_of, heavy_squares, parts_of

STEP_SHARE = 1 - 2.0**-10
"""Of the objective's step, for the tolerance. The rest is for rounding."""

MOSTLY = 0.5
"""A host is better if this share of the couplings are conflicts, or of the columns are in two one-hots."""

THIN, SMALL = 2.5, 250
"""Odd cycles come first with fewer couplings for each spin, as on a plane, and more spins than this."""

DENSE = 10
"""Couplings for each spin, from which a host's bound is far worse, and conflicts have large cliques."""

CLUSTERED, SAMPLED_NODES = 0.4, 200
"""Of the pairs of a node's neighbours: near points in a plane have 0.6, and a random graph its density. So
many nodes tell the two apart."""

FEW_LEFT = 0.05
"""Of the couplings. The cliques that any dense graph has leave several times as many."""


def binary_with_a_point(state: State, plan: Plan) -> bool:
    """A model on which the search has found nothing is about feasibility, which a host is better at."""
    program = state.work.chain.program
    if state.progress.incumbent is None or program.has_linear_objective or not program.binary.all():
        return False
    may_be_small = len(program.couplings.values) <= MAX_SIZE * program.size / 2
    return (
        may_be_small
        and program.expansion_size() <= MAX_EXPANSION
        and not len(program.constraints.products.row)
    )


def by_semidefinite_form(state: State, plan: Plan) -> None:
    """Plants the trees, if the model suits them."""
    program, incumbent = state.work.chain.program, state.progress.incumbent
    assert incumbent is not None
    plan.deadline.check(program.size + len(program.couplings.values))
    if np.bincount(program.couplings.components()).max() > 2 * MAX_SIZE:  # too many, even without slacks
        return
    chain, penalties = _plainest(state, plan)
    if _is_all_squares(penalties):
        return
    form = form_of(penalties, x := incumbent[chain.columns])
    if _is_truly_quadratic(form, plan) and (parts := parts_of(form, plan.deadline)):
        state.work.forest = Forest(form, parts, x, _tolerance(state, plan, chain)), chain


def _plainest(state: State, plan: Plan) -> tuple[Chain, Penalties]:
    """What presolve left, unless it has removed little, and may have blurred the penalties."""
    chain, whole = state.work.chain, state.work.penalties
    if whole and not chain.steps:
        return chain, whole
    if whole and 2 * chain.program.size > whole.program.size and heavy_squares(whole).any():
        return unreduced(whole.program), whole
    return chain, Penalties(chain.program, plan.deadline)


def _is_all_squares(penalties: Penalties) -> bool:
    """Whether its couplings are nearly all those of rows, heavy or not, which a host takes as they are."""
    program, rest = penalties.program, len(penalties.found.rest.values)
    return not program.squares and rest <= min(program.size, FEW_LEFT * len(program.couplings.values))


def _is_truly_quadratic(form: Form, plan: Plan) -> bool:
    """Or it is nearly a linear model, with rows or with conflicts, or an assignment with couplings."""
    couplings, in_choices = form.qubo.couplings, np.zeros(form.qubo.size)
    for row in form.ranges:
        in_choices[row.columns] += row.upper <= 1 < len(row.columns)
    if len(couplings.values) <= np.count_nonzero(form.is_kept) or (in_choices > 1).mean() > MOSTLY:
        return False
    conflicts = conflicts_of(form.recovery, plan.deadline)
    if not conflicts or conflicts.graph[couplings.rows(), couplings.columns].mean() < MOSTLY:
        return True
    is_sparse = (in_choices > 0).mean() < MOSTLY and len(couplings.values) <= DENSE * form.qubo.size
    return is_sparse and not _is_clustered(conflicts.graph)


def _is_clustered(graph: sp.csr_array) -> bool:
    """Whether a node's neighbours tend to be neighbours too. Even a sparse graph then has large cliques."""
    sample = graph[:: 1 + graph.shape[0] // SAMPLED_NODES].astype(float)
    degrees = sample.sum(axis=1)
    return bool((sample @ graph).multiply(sample).sum() > CLUSTERED * degrees @ (degrees - 1))


def _tolerance(state: State, plan: Plan, chain: Chain) -> float:
    spacing, known = state.problem.spacing, state.progress
    allowed = max(plan.gaps.absolute, plan.gaps.relative * max(known.bound, -known.energy, 0.0))
    return STEP_SHARE * max(spacing.step - 2 * spacing.drift, allowed) - 2 * chain.gap


def no_trees(state: State, plan: Plan) -> bool:
    return state.work.forest is None


def cycles_first(state: State, plan: Plan) -> bool:
    """Or there are no trees to come first."""
    if state.work.forest is None:
        return True
    model = state.work.forest[0].largest
    return model.size > SMALL and len(model.weight) < THIN * model.size


def has_chosen_host(plan: Plan) -> bool:
    """A user who has chosen a host may count on its limits, and must not wait for ever on a tree."""
    return not any(attempt.is_default for attempt in plan.host)


def beyond_hosts(state: State, plan: Plan) -> bool:
    """Whether a tree that will not close is still the best hope. With rows, a host may well do better."""
    if state.work.forest is None or has_chosen_host(plan):
        return False
    forest = state.work.forest[0]
    is_dense = len(forest.largest.weight) > DENSE * forest.largest.size
    has_rows = forest.form.ranges or forest.form.recovery.program.squares
    return is_dense and not has_rows and not any(tree.is_stalled for tree in forest.trees)
