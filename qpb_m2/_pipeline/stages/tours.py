"""The stage for a tour: the host solves it on its edges, again and again with the subtours cut off."""

import math
from contextlib import closing

from qpb_m2._pipeline.plan import Plan, Stage
from qpb_m2._pipeline.scheduler import new_state, run_stages
from qpb_m2._pipeline.stages.host import by_host
from qpb_m2._pipeline.stages.reductions import postsolve_bound
from qpb_m2._pipeline.state import State
from qpb_m2._problem import Numbers, Problem
from qpb_m2._solvers.combinatorial import EdgeModel
from qpb_m2._solvers.hosts import Gaps


def a_tour(state: State, plan: Plan) -> bool:
    return state.work.tour is not None and any(attempt.takes_remainder for attempt in plan.host)


def by_edges(state: State, plan: Plan) -> None:
    assert state.work.tour
    tour, chain = state.work.tour
    model = EdgeModel(tour)
    with closing(model.tighten(plan.deadline)) as rounds:
        for _ in rounds:
            if state.checkpoint():
                return
    plan = plan._replace(
        stages=[Stage("host", by_host)],
        host=[attempt for attempt in plan.host if attempt.takes_remainder],
        callback=lambda _: state.checkpoint(),
        gaps=Gaps(),
        is_for_a_core=True,
    )
    state.work.method = "host"
    while plan.deadline.allows() and not state.checkpoint():
        inner = new_state(Problem(Numbers(range(model.program.size)), model.program), plan)
        try:
            run_stages(inner, plan._replace(start=model.start))
        finally:  # also on Ctrl-C
            if (y := inner.progress.incumbent) is not None:
                model.offer(route := model.route(y))
                state.add_postsolved(chain, tour.x(route))
            if math.isfinite(inner.progress.bound):
                postsolve_bound(state, chain, model.bound(inner.progress.bound))
        if y is None or not model.cut_subtours(y):
            return
