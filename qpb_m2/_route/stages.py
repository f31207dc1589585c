"""The route: a list of stages, each of which may lower the best point or raise the best bound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qpb_m2._base import Deadline
from qpb_m2._host import Host, Stop, attempts_of
from qpb_m2._labels import Assignment, Problem
from qpb_m2._model import Model, Result, problem_of
from qpb_m2._presolve import quick_bound, reduce
from qpb_m2._route.bounds import by_cycles, by_formulas
from qpb_m2._route.deferral import by_host, offer_quick_point
from qpb_m2._route.elimination import by_elimination
from qpb_m2._route.flow import by_flow
from qpb_m2._route.log import Narrator
from qpb_m2._route.near import by_near_network, by_near_rows, by_small_near_network
from qpb_m2._route.outcome import Outcome
from qpb_m2._route.plan import Plan, checked_seed
from qpb_m2._route.rows import by_rows, is_better_as_rows
from qpb_m2._route.search import by_longer_search, by_search
from qpb_m2._route.standing import Standing
from qpb_m2._route.verdict import is_settled
from qpb_m2._route.winners import by_joint_winner


def solve(
    model: Model,
    *,
    host: Host | str | None = "highs",
    time_limit: float | None = None,
    presolve: bool = True,
    start: Assignment | None = None,
    seed: int = 0,
    log: Callable[[str], object] | None = None,
) -> Result:
    """Optimises a model: by flow, with a certificate, where that is possible.

    Args:
        host: takes what is left of any other model, while a search looks for good points. "highs", a `Host`,
            or None to stop there, with the status "unknown".
        time_limit: in seconds, for the whole solve. The best assignment and bound so far are returned.
        presolve: whether to reduce, eliminate and bound a model that the flow cannot take.
        start: an assignment. If it is feasible, the answer is no worse.
        seed: for the search. Without a time limit, equal seeds give equal answers.
        log: is called with a line of text at each stage, better point or better bound.

    >>> result = solve(Model.from_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3}))
    >>> result.status, result.method, result.value, result.assignment
    ('optimal', 'flow', -2.0, {'a': 0, 'b': 1})
    """
    deadline, problem = Deadline(time_limit), problem_of(model)
    point = None if start is None else problem.encode(start)
    plan = Plan(attempts_of(host), deadline, presolve, point, seed=checked_seed(seed))
    if log is not None:
        narrator = Narrator(log)
        plan = plan._replace(observer=narrator.observe, listener=narrator.listen)
    return Outcome.of(follow(problem, plan)).result()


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
