"""Gives the rest of the pipeline the core of a model that is nearly a network."""

import math
from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.progress import Progress
from qpb_m2._pipeline.scheduler import new_state, run_stages
from qpb_m2._pipeline.state import Ending, State
from qpb_m2._reformulate.presolve import restricted
from qpb_m2._solvers.hosts import Gaps, Stop
from qpb_m2._solvers.near import Fixing, Split

FIRST_CORE, GROWTH, MAX_CORE_SHARE = 256, 2, 0.5
"""A host first gets the columns on free cycles and so many more. A small core often holds the optimum, which
then shrinks the core that proves it. Beyond half of the model, the usual pipeline is as good."""

TRIAL_SHARE = 0.5
"""Of the time left, for a core that cannot prove its answer."""


def add_flows(state: State, split: Split, x: Floats | None, bound: float, wants_point: bool = True) -> None:
    """Adds a point and a bound of the split's program. Without a host, only a proved point was asked for."""
    problem, least = state.problem, None
    if bound == math.inf and x is None:
        state.declare_infeasible("No flow meets the other constraints.")
    if math.isfinite(bound + split.doubt + split.rounding):
        least = Fraction(bound) + split.constant - Fraction(split.doubt)
        state.raise_bound(math.nextafter(float(least) - split.rounding, -math.inf))
    if x is None or not problem.program.is_feasible(x := problem.completed(x)):
        return
    energy, rounding = problem.program.precise_energy(x), 2 * split.rounding
    gap = math.inf if least is None else max(0.0, float(energy - least) - split.rounding)
    with_it = Progress(problem, x, float(energy), gap, rounding, state.progress.dual_bound)
    if wants_point or with_it.is_settled or with_it.is_blurred:
        state.add_solution(x, gap, rounding)


def solve_cores(state: State, fixing: Fixing, plan: Plan) -> None:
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
        ending = _solve_core(state, fixing, reach, plan._replace(deadline=deadline))
        if is_final and ending.stop is not None and ending.stop in (Stop.GAP_ACCEPTED, Stop.WORK_LIMIT):
            state.stop(ending.stop, ending.detail, is_final=True)
        if is_final or ending.stop is Stop.TIME_LIMIT:
            return


def _solve_core(state: State, fixing: Fixing, reach: float, plan: Plan) -> Ending:
    part = restricted(fixing.split.program, fixing.core(reach), fixing.centre)

    def postsolved(inner: Progress) -> tuple[Floats | None, float]:
        least: Fraction | float = inner.dual_bound
        if math.isfinite(least):
            least = Fraction(inner.bound) + part.constant - Fraction(part.lost)
        x = None if inner.incumbent is None else part.postsolve(inner.incumbent)
        return x, fixing.bound_beside(reach, least)

    def show(inner: State) -> None:
        if not inner.progress.is_infeasible:
            add_flows(state.provisional, fixing.split, *postsolved(inner.shown))
        state.checkpoint()

    plan = plan._replace(
        host=[attempt for attempt in plan.host if attempt.takes_remainder],
        start=None if fixing.x is None else fixing.x[part.kept],
        callback=show if plan.callback else None,
        gaps=_as_an_amount(plan.gaps, fixing),
        is_for_a_core=True,
    )
    inner = new_state(state.problem.part(part.program, part.kept), plan)
    try:
        run_stages(inner, plan)
    finally:  # also on Ctrl-C
        x, bound = postsolved(inner.progress)
        fixing.bound = max(fixing.bound, bound)
        if x is not None:
            fixing.add_solution(x)
        if inner.work.method == "host":
            state.work.method = "host"
    return Ending() if inner.is_over else inner.ending


def _as_an_amount(gaps: Gaps, fixing: Fixing) -> Gaps:
    """A core's values lack a constant, so a share of them would mean something else."""
    if not gaps.relative or fixing.x is None:
        return Gaps(0.0, gaps.absolute)
    constant = float(fixing.split.constant)
    bound, value = fixing.bound + constant, fixing.split.program.energy(fixing.x) + constant
    return Gaps(0.0, max(gaps.absolute, gaps.relative * max(bound, -value, 0.0)))
