"""The pipeline: a list of stages, each of which may lower the best point or raise the best bound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.stages.bounds import by_cycles, by_formulas
from qpb_m2._pipeline.stages.elimination import by_elimination
from qpb_m2._pipeline.stages.flow import by_flow
from qpb_m2._pipeline.stages.host import by_host, offer_quick_point
from qpb_m2._pipeline.stages.near import by_near_network, by_near_rows, by_small_near_network
from qpb_m2._pipeline.stages.rows import by_rows, is_better_as_rows
from qpb_m2._pipeline.stages.search import by_longer_search, by_search
from qpb_m2._pipeline.stages.winners import by_joint_winner
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_settled
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import quick_bound, reduce
from qpb_m2._solvers.hosts import Stop


def run_pipeline(problem: Problem, plan: Plan) -> State:
    """Runs the stages in order, until the point and the bound meet."""
    stages: list[tuple[str, Callable[[State, Plan], None]]] = [
        ("flow", by_flow),
        ("joint winner", by_joint_winner),
        ("near network", partial(by_near_network, run_pipeline=run_pipeline)),
        ("rows", by_rows),
        ("near rows", partial(by_near_rows, run_pipeline=run_pipeline)),
        ("presolve", by_presolve),
        ("elimination", by_elimination),
        ("small near network", partial(by_small_near_network, run_pipeline=run_pipeline)),
        ("start", from_start),
        ("search", by_search),
        ("bounds", by_formulas),
        ("cycles", by_cycles),
        ("host", by_host),
        ("longer search", by_longer_search),
        ("descent", by_descent),
    ]
    state = State(problem)
    try:
        for name, stage in stages:
            with plan.observer(name, state):
                stage(state, plan)
            if plan.callback:
                plan.callback(state)
            if is_settled(state) or state.is_over:
                break
    except KeyboardInterrupt:
        if not plan.outlasts_ctrl_c:
            raise
        state.stop, state.detail = Stop.INTERRUPTED, None
        from_start(state, plan)
        by_descent(state, plan)
    return state


def by_presolve(state: State, plan: Plan) -> None:
    if plan.presolve and not is_better_as_rows(state, plan):
        state.chain = reduce(state.chain, plan.deadline)
    chain = state.chain
    if chain.program.size:
        state.raise_bound(quick_bound(chain.program) - chain.gap)
    else:
        state.add_solution(chain.postsolve(np.empty((1, 0)))[0], gap=0.0, rounding=chain.gap)
    if not plan.deadline.allows(chain.program.size + len(chain.program.couplings.values)):
        state.stop = Stop.TIME_LIMIT


def from_start(state: State, plan: Plan) -> None:
    if plan.start is not None and state.problem.program.is_feasible(plan.start):
        state.add_solution(plan.start)


def by_descent(state: State, plan: Plan) -> None:
    """So that a solve that was stopped still has a point. One that had no host was asked for none."""
    if state.stop and not (state.search and state.incumbent is not None):
        offer_quick_point(state)
