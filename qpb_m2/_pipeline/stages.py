"""The route: a list of stages, each of which may lower the best point or raise the best bound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qpb_m2._pipeline.bounds import by_cycles, by_formulas
from qpb_m2._pipeline.deferral import by_host, offer_quick_point
from qpb_m2._pipeline.elimination import by_elimination
from qpb_m2._pipeline.flow import by_flow
from qpb_m2._pipeline.near import by_near_network, by_near_rows, by_small_near_network
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.rows import by_rows, is_better_as_rows
from qpb_m2._pipeline.search import by_longer_search, by_search
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import is_settled
from qpb_m2._pipeline.winners import by_joint_winner
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import quick_bound, reduce
from qpb_m2._solvers.hosts import Stop


def follow(problem: Problem, plan: Plan) -> Standing:
    """Runs the stages in order, until the point and the bound meet."""
    stages: list[tuple[str, Callable[[Standing, Plan], None]]] = [
        ("flow", by_flow),
        ("joint winner", by_joint_winner),
        ("near network", partial(by_near_network, follow=follow)),
        ("rows", by_rows),
        ("near rows", partial(by_near_rows, follow=follow)),
        ("presolve", by_presolve),
        ("elimination", by_elimination),
        ("small near network", partial(by_small_near_network, follow=follow)),
        ("start", from_start),
        ("search", by_search),
        ("bounds", by_formulas),
        ("cycles", by_cycles),
        ("host", by_host),
        ("longer search", by_longer_search),
        ("descent", by_descent),
    ]
    standing = Standing(problem)
    try:
        for name, stage in stages:
            with plan.observer(name, standing):
                stage(standing, plan)
            if plan.listener:
                plan.listener(standing)
            if is_settled(standing) or standing.is_over:
                break
    except KeyboardInterrupt:
        if not plan.outlasts_ctrl_c:
            raise
        standing.stop, standing.detail = Stop.INTERRUPTED, None
        from_start(standing, plan)
        by_descent(standing, plan)
    return standing


def by_presolve(standing: Standing, plan: Plan) -> None:
    if plan.presolve and not is_better_as_rows(standing, plan):
        standing.chain = reduce(standing.chain, plan.deadline)
    chain = standing.chain
    if chain.program.size:
        standing.raise_floor(quick_bound(chain.program) - chain.gap)
    else:
        standing.offer(chain.restore(np.empty((1, 0)))[0], gap=0.0, rounding=chain.gap)
    if not plan.deadline.allows(chain.program.size + len(chain.program.couplings.values)):
        standing.stop = Stop.TIME_LIMIT


def from_start(standing: Standing, plan: Plan) -> None:
    if plan.start is not None and standing.problem.program.is_feasible(plan.start):
        standing.offer(plan.start)


def by_descent(standing: Standing, plan: Plan) -> None:
    """So that a solve that was stopped still has a point. One that had no host was asked for none."""
    if standing.stop and not (standing.search and standing.x is not None):
        offer_quick_point(standing)
