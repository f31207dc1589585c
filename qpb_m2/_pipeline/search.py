"""The search's stages: a short run before the host, and a long one if the host leaves time over."""

import math
from contextlib import suppress

from qpb_m2._core import ITEMS_PER_COUPLING
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import is_settled
from qpb_m2._reformulate.penalties import Hidden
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


def by_search(standing: Standing, plan: Plan) -> None:
    if not plan.host:
        return
    set_up_search(standing, plan)
    if standing.search and standing.hidden:
        left = standing.chain.program
        products = min(len(left.couplings.values), len(standing.hidden.found.rest.values))
        work = max(min(FIRST_WORK, FIRST_WORK_PER_COLUMN * left.size), WORK_PER_PRODUCT * products)
        _run(standing, plan, min(work, MAX_FIRST_WORK))


def set_up_search(standing: Standing, plan: Plan) -> None:
    """A new one, from the best point so far, unless the model or the time left rules that out."""
    problem, chain, standing.search = standing.problem, standing.chain, None
    with suppress(TimeoutError):
        has_no_rows = standing.hidden is not None and not rows_matter(standing.hidden)
        steps = len(problem.program.couplings.values) * (READING if has_no_rows else ITEMS_PER_COUPLING)
        plan.deadline.check(problem.program.size + steps)
        hidden = standing.hidden = standing.hidden or Hidden(problem.program, plan.deadline)
        if along_rows := rows_matter(hidden):
            chain = unreduced(problem.program)  # presolve's substitutions would blur the rows
        start = plan.start if standing.x is None else standing.x
        start = None if start is None else start[chain.columns]
        if search := Searching(
            chain.program, hidden if along_rows else None, problem.extension, start, plan.seed
        ):
            standing.search = search, chain


def by_longer_search(standing: Standing, plan: Plan) -> None:
    if standing.search and standing.stop in (Stop.TIME_LIMIT, Stop.MEMORY):
        _run(standing, plan, WITHOUT_A_HOST if plan.deadline.time_limit() is None else math.inf)


def _run(standing: Standing, plan: Plan, work: float) -> None:
    assert standing.search
    while work > 0 and plan.deadline.allows() and not is_settled(standing):
        try:
            work -= standing.search[0].run(min(work, SLICE), plan.deadline)
        finally:  # also on Ctrl-C
            take_news(standing)
        if plan.listener:
            plan.listener(standing)


def take_news(standing: Standing) -> None:
    """Offers what the search has found since the last call."""
    if standing.search:
        search, chain = standing.search
        for x in search.news():
            standing.offer_restored(chain, x)
