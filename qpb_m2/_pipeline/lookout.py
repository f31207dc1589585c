"""Keeps the search going beside a stage that works on the bound, and compares their progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from copy import copy

import numpy as np

from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.stages.postsolve import postsolve_bound
from qpb_m2._pipeline.stages.search import set_up_search, take_news
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_settled
from qpb_m2._reformulate.presolve import Chain
from qpb_m2._solvers.hosts import Answer


@contextmanager
def lookout(state: State, plan: Plan, chain: Chain) -> Iterator[Callable[[Answer], bool] | None]:
    """Yields a callback for answers so far on what the chain leaves. It says whether the stage may stop.

    What two threads have found at some moment depends on their timing. So without a time limit it is only
    shown, and kept in case of Ctrl-C, and a seed fixes the answer.
    """
    is_timed = plan.deadline.time_limit() is not None
    if not (is_timed or plan.callback or plan.outlasts_ctrl_c):
        yield None
        return
    shown, last = state if is_timed else copy(state), Answer()

    if state.search and not is_timed:
        shown.search = None
        if not plan.has_one_thread:
            set_up_search(shown, plan)

    def listen(answer: Answer) -> bool:
        nonlocal last
        take_news(shown)
        if answer.x is not None and (last.x is None or not np.array_equal(answer.x, last.x)):
            shown.add_postsolved(chain, answer.x)
        if answer.bound != last.bound:
            postsolve_bound(shown, chain, answer)
        last = answer
        if plan.callback:
            plan.callback(shown)
        return is_timed and is_settled(shown)

    search = None if plan.has_one_thread or not shown.search else shown.search[0]
    try:
        with search.aside(plan.deadline) if search else nullcontext():
            yield listen
    except KeyboardInterrupt:
        take_news(shown)
        if shown.incumbent is not None:
            state.add_solution(shown.incumbent, shown.gap, shown.rounding, shown.energy)
        state.raise_bound(shown.dual_bound)
        raise
    finally:
        if is_timed:
            take_news(state)
