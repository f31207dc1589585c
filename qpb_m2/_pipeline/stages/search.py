"""The search's stages: a short run before the host, and a long one if the host leaves time over."""

import math
from contextlib import suppress

from qpb_m2._core import ITEMS_PER_COUPLING
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_settled
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._reformulate.presolve import unreduced
from qpb_m2._solvers.hosts import Stop
from qpb_m2._solvers.search import Searching, rows_matter

FIRST_WORK, FIRST_WORK_PER_COLUMN = 2e7, 5e4
"""Nanoseconds of search before the host starts. A host takes longer than that on the easiest model."""

WORK_PER_PRODUCT, MAX_FIRST_WORK = 2e3, 3e8
"""More where the rows leave many couplings, since a host takes longer than this just to read them."""

READING = 1 / 32
"""What setting up takes for each coupling, in the deadline's items, if there are no rows to look for."""

SLICE, WITHOUT_A_HOST = 5e6, 2e9
"""Nanoseconds between looks at the bound; and in all, if the host gave up and there is no time limit."""


def by_search(state: State, plan: Plan) -> None:
    if not plan.host:
        return
    set_up_search(state, plan)
    if state.search and state.penalties:
        left = state.chain.program
        products = min(len(left.couplings.values), len(state.penalties.found.rest.values))
        work = max(min(FIRST_WORK, FIRST_WORK_PER_COLUMN * left.size), WORK_PER_PRODUCT * products)
        _run(state, plan, min(work, MAX_FIRST_WORK))


def set_up_search(state: State, plan: Plan) -> None:
    """A new one, from the best point so far, unless the model or the time left rules that out."""
    problem, chain, state.search = state.problem, state.chain, None
    with suppress(TimeoutError):
        has_no_rows = state.penalties is not None and not rows_matter(state.penalties)
        steps = len(problem.program.couplings.values) * (READING if has_no_rows else ITEMS_PER_COUPLING)
        plan.deadline.check(problem.program.size + steps)
        penalties = state.penalties = state.penalties or Penalties(problem.program, plan.deadline)
        if along_rows := rows_matter(penalties):
            chain = unreduced(problem.program)  # presolve's substitutions would blur the rows
        start = plan.start if state.incumbent is None else state.incumbent
        start = None if start is None else start[chain.columns]
        if search := Searching(
            chain.program, penalties if along_rows else None, problem.extension, start, plan.seed
        ):
            state.search = search, chain


def by_longer_search(state: State, plan: Plan) -> None:
    if state.search and state.stop in (Stop.TIME_LIMIT, Stop.MEMORY):
        _run(state, plan, WITHOUT_A_HOST if plan.deadline.time_limit() is None else math.inf)


def _run(state: State, plan: Plan, work: float) -> None:
    assert state.search
    while work > 0 and plan.deadline.allows() and not is_settled(state):
        try:
            work -= state.search[0].run(min(work, SLICE), plan.deadline)
        finally:  # also on Ctrl-C
            take_news(state)
        if plan.callback:
            plan.callback(state)


def take_news(state: State) -> None:
    """Offers what the search has found since the last call."""
    if state.search:
        search, chain = state.search
        for x in search.news():
            state.add_postsolved(chain, x)
