"""Gives the rest of the route the core of a model that is nearly a network, and reports what is known."""

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction

import numpy as np

from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import is_settled, verdict
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import restricted
from qpb_m2._solvers.hosts import Stop
from qpb_m2._solvers.near import Narrowing

Follow = Callable[[Problem, Plan], Standing]
"""The route itself, which a stage cannot import."""

FIRST_CORE, GROWTH, MAX_CORE_SHARE = 256, 2, 0.5
"""A host first gets the columns on free cycles and so many more. A small core often holds the optimum, which
then shrinks the core that proves it. Beyond half of the model, the usual route is as good."""

TRIAL_SHARE = 0.5
"""Of the time left, for a core that cannot prove its answer."""


def report_flows(standing: Standing, narrowing: Narrowing, wants_point: bool) -> None:
    """Without a host, a point that is not proved is none that was asked for."""
    problem, split = standing.problem, narrowing.split
    if narrowing.bound == math.inf and narrowing.x is None and standing.x is None:
        standing.is_infeasible = True
        standing.reason = f"{standing.reason or ''} No flow meets the other constraints.".lstrip()
        return
    least = None
    if math.isfinite(narrowing.bound + split.doubt + split.rounding):
        least = Fraction(narrowing.bound) + split.constant - Fraction(split.doubt)
        standing.raise_floor(math.nextafter(float(least) - split.rounding, -math.inf))
    if narrowing.x is None or not problem.program.is_feasible(x := problem.completed(narrowing.x)):
        return
    energy = problem.program.precise_energy(x)
    gap = math.inf if least is None else max(0.0, float(energy - least) - split.rounding)
    offered = standing if wants_point else copy(standing)
    offered.offer(x, gap, 2 * split.rounding)
    if not wants_point and is_settled(offered):
        standing.offer(x, gap, 2 * split.rounding)


def solve_cores(standing: Standing, narrowing: Narrowing, plan: Plan, follow: Follow) -> None:
    """Ever larger ones, until one holds every point that could be better than the best."""
    size = 0
    while not narrowing.is_closed:
        reach, ascending = narrowing.reach(), np.sort(narrowing.detours())
        size = GROWTH * size or int(np.count_nonzero(ascending <= 0)) + FIRST_CORE
        is_final = GROWTH * size >= int(narrowing.core(reach).sum())
        reach = reach if is_final else min(reach, float(ascending[size]))
        if np.count_nonzero(narrowing.core(reach)) > MAX_CORE_SHARE * len(ascending):
            return
        deadline = plan.deadline if is_final else plan.deadline.share(TRIAL_SHARE)
        stop = _solve_core(standing, narrowing, reach, plan._replace(deadline=deadline), follow)
        if is_final or stop is Stop.TIME_LIMIT:
            standing.is_over = is_final and stop in (Stop.GAP_ACCEPTED, Stop.WORK_LIMIT)
            return


def _solve_core(
    standing: Standing, narrowing: Narrowing, reach: float, plan: Plan, follow: Follow
) -> Stop | None:
    part = restricted(narrowing.split.program, narrowing.core(reach), narrowing.centre)

    def hear(inner: Standing, listening: Narrowing) -> None:
        if inner.x is not None:
            listening.offer(part.restore(inner.x))
        if inner.is_infeasible:
            listening.hear(reach, math.inf)
        elif math.isfinite(bound := verdict(inner).bound):
            listening.hear(reach, Fraction(bound) + part.constant - Fraction(part.lost))

    def show(inner: Standing) -> None:
        """On copies, since what a host has found by some moment must not steer the answer."""
        shown, listening = copy(standing), narrowing.copy()
        hear(inner, listening)
        report_flows(shown, listening, wants_point=True)
        assert plan.listener
        plan.listener(shown)

    inner = follow(
        standing.problem.part(part.program, part.kept),
        plan._replace(
            host=[attempt for attempt in plan.host if attempt.takes_remainder],
            start=None if narrowing.x is None else narrowing.x[part.kept],
            listener=show if plan.listener else None,
            is_for_a_core=True,
        ),
    )
    hear(inner, narrowing)
    standing.method = "host" if inner.method == "host" else standing.method
    stop = None if is_settled(inner) else inner.stop
    if stop is Stop.INTERRUPTED:
        raise KeyboardInterrupt
    standing.stop, standing.detail = (
        (stop, inner.detail) if stop in (Stop.GAP_ACCEPTED, Stop.WORK_LIMIT) else (None, None)
    )
    return stop
