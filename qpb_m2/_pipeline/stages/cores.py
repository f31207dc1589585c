"""Gives the rest of the pipeline the core of a model that is nearly a network, and reports what is known."""

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction

import numpy as np

from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import conclusion, is_settled
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import restricted
from qpb_m2._solvers.hosts import Stop
from qpb_m2._solvers.near import Fixing

Pipeline = Callable[[Problem, Plan], State]
"""The pipeline itself, which a stage cannot import."""

FIRST_CORE, GROWTH, MAX_CORE_SHARE = 256, 2, 0.5
"""A host first gets the columns on free cycles and so many more. A small core often holds the optimum, which
then shrinks the core that proves it. Beyond half of the model, the usual pipeline is as good."""

TRIAL_SHARE = 0.5
"""Of the time left, for a core that cannot prove its answer."""


def report_flows(state: State, fixing: Fixing, wants_point: bool) -> None:
    """Without a host, a point that is not proved is none that was asked for."""
    problem, split = state.problem, fixing.split
    if fixing.bound == math.inf and fixing.x is None and state.incumbent is None:
        state.is_infeasible = True
        state.reason = f"{state.reason or ''} No flow meets the other constraints.".lstrip()
        return
    least = None
    if math.isfinite(fixing.bound + split.doubt + split.rounding):
        least = Fraction(fixing.bound) + split.constant - Fraction(split.doubt)
        state.raise_bound(math.nextafter(float(least) - split.rounding, -math.inf))
    if fixing.x is None or not problem.program.is_feasible(x := problem.completed(fixing.x)):
        return
    energy = problem.program.precise_energy(x)
    gap = math.inf if least is None else max(0.0, float(energy - least) - split.rounding)
    offered = state if wants_point else copy(state)
    offered.add_solution(x, gap, 2 * split.rounding)
    if not wants_point and is_settled(offered):
        state.add_solution(x, gap, 2 * split.rounding)


def solve_cores(state: State, fixing: Fixing, plan: Plan, run_pipeline: Pipeline) -> None:
    """Ever larger ones, until one holds every point that could be better than the best."""
    size = 0
    while not fixing.is_closed:
        reach, ascending = fixing.reach(), np.sort(fixing.detours())
        size = GROWTH * size or int(np.count_nonzero(ascending <= 0)) + FIRST_CORE
        is_final = GROWTH * size >= int(fixing.core(reach).sum())
        reach = reach if is_final else min(reach, float(ascending[size]))
        if np.count_nonzero(fixing.core(reach)) > MAX_CORE_SHARE * len(ascending):
            return
        deadline = plan.deadline if is_final else plan.deadline.share(TRIAL_SHARE)
        stop = _solve_core(state, fixing, reach, plan._replace(deadline=deadline), run_pipeline)
        if is_final or stop is Stop.TIME_LIMIT:
            state.is_over = is_final and stop in (Stop.GAP_ACCEPTED, Stop.WORK_LIMIT)
            return


def _solve_core(
    state: State, fixing: Fixing, reach: float, plan: Plan, run_pipeline: Pipeline
) -> Stop | None:
    part = restricted(fixing.split.program, fixing.core(reach), fixing.centre)

    def hear(inner: State, listening: Fixing) -> None:
        if inner.incumbent is not None:
            listening.add_solution(part.postsolve(inner.incumbent))
        if inner.is_infeasible:
            listening.raise_bound(reach, math.inf)
        elif math.isfinite(bound := conclusion(inner).bound):
            listening.raise_bound(reach, Fraction(bound) + part.constant - Fraction(part.lost))

    def show(inner: State) -> None:
        """On copies, since what a host has found by some moment must not steer the answer."""
        shown, listening = copy(state), fixing.copy()
        hear(inner, listening)
        report_flows(shown, listening, wants_point=True)
        assert plan.callback
        plan.callback(shown)

    inner = run_pipeline(
        state.problem.part(part.program, part.kept),
        plan._replace(
            host=[attempt for attempt in plan.host if attempt.takes_remainder],
            start=None if fixing.x is None else fixing.x[part.kept],
            callback=show if plan.callback else None,
            is_for_a_core=True,
        ),
    )
    hear(inner, fixing)
    state.method = "host" if inner.method == "host" else state.method
    stop = None if is_settled(inner) else inner.stop
    if stop is Stop.INTERRUPTED:
        raise KeyboardInterrupt
    state.stop, state.detail = (
        (stop, inner.detail) if stop in (Stop.GAP_ACCEPTED, Stop.WORK_LIMIT) else (None, None)
    )
    return stop
