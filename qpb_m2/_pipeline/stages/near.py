"""The stages for a model that is nearly a network: bound by flow, fix by reduced cost, solve the core."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qpb_m2._core import Deadline
from qpb_m2._core.program import with_implied_bounds
from qpb_m2._network import NoNetwork
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.stages.cores import add_flows, solve_cores
from qpb_m2._pipeline.state import State
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import Chain, Fixed, Reduction, restricted
from qpb_m2._solvers.near import Fixing, Split, split_of, split_of_found

LARGE = 200
"""Columns. Presolve, elimination and a host are quicker than many flows on a smaller model."""

WORK_BEFORE_A_HOST, WORK_ALONE = 2e5, 3e6
"""Columns that the flows of branching may have in all: about 40 ms, and 0.6 s."""


def large(state: State, plan: Plan) -> bool:
    return state.problem.program.size >= LARGE


def small(state: State, plan: Plan) -> bool:
    return not large(state, plan)


def recovered_rows(state: State, plan: Plan) -> bool:
    work = state.work
    return bool(work.penalties and len(work.penalties.found.curvature)) and not work.is_near


def by_near_network(state: State, plan: Plan) -> None:
    _try(state, plan, lambda: split_of(state.problem.program, plan.deadline))


def by_near_rows(state: State, plan: Plan) -> None:
    """With the rows that were recovered, whose coefficients the decomposition cannot follow."""
    assert state.work.penalties
    found = state.work.penalties.found
    _try(state, plan, lambda: split_of_found(state.problem.program, found, plan.deadline))


def _try(state: State, plan: Plan, find: Callable[[], Split | None]) -> None:
    program, fixing = state.problem.program, None
    try:
        plan.deadline.check_reading(program.size, len(program.couplings.values))
        if (split := find()) is None:
            return
        state.work.is_near = True
        fixing = Fixing(split, program, state.problem.spacing, plan.deadline)
        if plan.start is not None and program.is_feasible(plan.start):
            fixing.add_solution(plan.start)
        _narrow(fixing, WORK_BEFORE_A_HOST if plan.host else WORK_ALONE)
        if plan.host:
            solve_cores(state, fixing, plan)
        elif plan.is_brief and not fixing.is_closed:
            state.work.chain = fixed_outside_core(state.work.chain, fixing)
    except NoNetwork:
        pass
    finally:  # also on Ctrl-C
        if fixing:
            add_flows(state, fixing.split, fixing.x, fixing.bound, wants_point=bool(plan.host))


def _narrow(fixing: Fixing, work: float) -> None:
    """A better point shrinks the core, and a smaller core has room for more branching."""
    fixing.ascend()
    for share in (0.25, 0.75):
        if not fixing.is_closed:
            fixing.branch(share * work)


def fixed_outside_core(chain: Chain, fixing: Fixing) -> Chain:
    """The chain with a step that keeps an optimum, if it fixes anything."""
    program, split = chain.program, fixing.split
    if fixing.x is None or split.doubt or not program.is_feasible(fixing.x):
        return chain
    is_kept = np.zeros(program.size, bool) if fixing.is_closed else fixing.core(fixing.reach())
    x, columns = fixing.x, np.flatnonzero(~is_kept)
    part = restricted(with_implied_bounds(program), is_kept, x)
    if not len(columns) or (part.lost and not program.roundoff):
        return chain
    labels = [program.constraints.labels[row] for row in np.flatnonzero(part.constraints).tolist()]
    constraints = replace(part.program.constraints, labels=labels)
    left = replace(part.program, offset=float(part.constant), constraints=constraints)
    gap = 2 * split.rounding + fixing.tolerance + part.lost
    return chain.then("persistency", Reduction(left, part.kept, Fixed(columns, x[columns]), gap))


def presolved_as_near(problem: Problem, chain: Chain, deadline: Deadline) -> Chain:
    """For `presolve`. There a table's variable keeps all its values, and a soft constraint its columns."""
    if problem.program.size < LARGE or problem.has_tables or problem.extension:
        return chain
    with suppress(TimeoutError, NoNetwork):
        deadline.check_reading(problem.program.size, len(problem.program.couplings.values))
        if split := split_of(problem.program, deadline):
            fixing = Fixing(split, problem.program, problem.spacing, deadline)
            _narrow(fixing, WORK_ALONE)
            return fixed_outside_core(chain, fixing)
    return chain
