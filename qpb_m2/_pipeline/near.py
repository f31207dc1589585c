"""The stages for a model that is nearly a network: bound by flow, fix by reduced cost, solve the core."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qpb_m2._core import Deadline
from qpb_m2._core.program import with_implied_bounds
from qpb_m2._network import NoNetwork
from qpb_m2._pipeline.cores import Follow, report_flows, solve_cores
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._problem import Problem
from qpb_m2._reformulate.presolve import Chain, Fixed, Reduction, restricted
from qpb_m2._solvers.near import Narrowing, Split, split_of, split_of_found

LARGE = 200
"""Columns. Presolve, elimination and a host are quicker than many flows on a smaller model."""

WORK_BEFORE_A_HOST, WORK_ALONE = 2e5, 3e6
"""Columns that the flows of branching may have in all: about 40 ms, and 0.6 s."""


def by_near_network(standing: Standing, plan: Plan, follow: Follow) -> None:
    if standing.problem.program.size >= LARGE:
        _try(standing, plan, follow, lambda: split_of(standing.problem.program, plan.deadline))


def by_near_rows(standing: Standing, plan: Plan, follow: Follow) -> None:
    """With the rows that were recovered, whose coefficients the decomposition cannot follow."""
    program, hidden = standing.problem.program, standing.hidden
    if program.size >= LARGE and hidden and len(hidden.found.curvature) and not standing.is_near:
        _try(standing, plan, follow, lambda: split_of_found(program, hidden.found, plan.deadline))


def by_small_near_network(standing: Standing, plan: Plan, follow: Follow) -> None:
    if standing.problem.program.size < LARGE and not (plan.host or plan.is_brief):
        _try(standing, plan, follow, lambda: split_of(standing.problem.program, plan.deadline))


def _try(standing: Standing, plan: Plan, follow: Follow, find: Callable[[], Split | None]) -> None:
    program, narrowing = standing.problem.program, None
    if not plan.presolve or plan.is_for_a_core:
        return
    try:
        plan.deadline.check_reading(program.size, len(program.couplings.values))
        if (split := find()) is None:
            return
        standing.is_near = True
        narrowing = Narrowing(split, program, standing.problem.spacing, plan.deadline)
        if plan.start is not None and program.is_feasible(plan.start):
            narrowing.offer(plan.start)
        _narrow(narrowing, WORK_BEFORE_A_HOST if plan.host else WORK_ALONE)
        if plan.host:
            solve_cores(standing, narrowing, plan, follow)
        elif plan.is_brief and not narrowing.is_closed:
            standing.chain = fixed_outside_core(standing.chain, narrowing)
    except (TimeoutError, NoNetwork):
        pass
    finally:  # also on Ctrl-C
        if narrowing:
            report_flows(standing, narrowing, wants_point=bool(plan.host))


def _narrow(narrowing: Narrowing, work: float) -> None:
    """A better point shrinks the core, and a smaller core has room for more branching."""
    narrowing.ascend()
    for share in (0.25, 0.75):
        if not narrowing.is_closed:
            narrowing.branch(share * work)


def fixed_outside_core(chain: Chain, narrowing: Narrowing) -> Chain:
    """The chain with a step that keeps an optimum, if it fixes anything."""
    program, split = chain.program, narrowing.split
    if narrowing.x is None or split.doubt or not program.is_feasible(narrowing.x):
        return chain
    is_kept = np.zeros(program.size, bool) if narrowing.is_closed else narrowing.core(narrowing.reach())
    x, columns = narrowing.x, np.flatnonzero(~is_kept)
    part = restricted(with_implied_bounds(program), is_kept, x)
    if not len(columns) or (part.lost and not program.roundoff):
        return chain
    labels = [program.constraints.labels[row] for row in np.flatnonzero(part.constraints).tolist()]
    left = replace(
        part.program,
        offset=float(part.constant),
        constraints=replace(part.program.constraints, labels=labels),
    )
    return chain.then(
        "persistency",
        Reduction(
            left, part.kept, Fixed(columns, x[columns]), 2 * split.rounding + narrowing.tolerance + part.lost
        ),
    )


def presolved_as_near(problem: Problem, chain: Chain, deadline: Deadline) -> Chain:
    """For `presolve`. There a table's variable keeps all its values, and a soft constraint its columns."""
    if problem.program.size < LARGE or problem.has_tables or problem.extension:
        return chain
    with suppress(TimeoutError, NoNetwork):
        deadline.check_reading(problem.program.size, len(problem.program.couplings.values))
        if split := split_of(problem.program, deadline):
            narrowing = Narrowing(split, problem.program, problem.spacing, deadline)
            _narrow(narrowing, WORK_ALONE)
            return fixed_outside_core(chain, narrowing)
    return chain
