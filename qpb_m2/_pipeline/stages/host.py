"""The host's stage: asks it, and takes from its answer what stands up."""

from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats, HostError
from qpb_m2._pipeline.lookout import lookout
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.stages.postsolve import postsolve_bound
from qpb_m2._pipeline.state import State
from qpb_m2._pipeline.status import is_settled
from qpb_m2._reformulate.milp import TooLarge
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._reformulate.presolve import Chain, quick_point, unreduced
from qpb_m2._solvers.hosts import Answer, Attempt, Stop, Task

CONTRADICTED = "the host's bound is worse than a point that is known"

HOST_SHARE = 0.8
"""Of the time left, when there is only one thread. The search gets the rest."""

WORTH_BLURRING = 0.5
"""A remainder with at most this share of the terms is the better model, even if its rows are less plain."""


def by_host(state: State, plan: Plan) -> None:
    """A further attempt is made only if tolerances were all that stopped the last one."""
    try:
        for number, attempt in enumerate(plan.host):
            if is_settled(state) or (number and state.stop and not attempt.may_overcome(state.stop)):
                return
            state.method = "host"
            _ask(state, plan, attempt)
    except TimeoutError as refusal:
        state.stop, state.detail = Stop.TIME_LIMIT, str(refusal)
    except TooLarge as refusal:
        state.stop, state.detail = Stop.MEMORY, str(refusal)
    except HostError as error:
        if state.stop not in (Stop.TOLERANCES, Stop.BROKEN_ROW):
            raise
        state.detail = f"on a second attempt, {error}"  # what the first one found still stands


def _ask(state: State, plan: Plan, attempt: Attempt) -> None:
    problem, (chain, penalties) = state.problem, _form_for(attempt, state, plan)
    if attempt.takes_remainder:
        problem = problem.reduced(chain.program, chain.columns)
    start = plan.start if state.incumbent is None else state.incumbent
    deadline = plan.deadline.share(HOST_SHARE) if plan.has_one_thread and state.search else plan.deadline
    task = Task(problem, deadline, None if start is None else start[chain.columns], penalties)
    with lookout(state, plan, chain) as callback:
        task = task._replace(callback=callback, cycle_rows=state.cycle_rows if chain is state.chain else None)
        for answer in attempt.answers(task):
            _hear(state, chain, answer)
            if state.stop is Stop.BROKEN_ROW and attempt.takes_remainder:
                _repair(state, chain, attempt, task, answer)
            if is_settled(state) or state.stop is not Stop.TOLERANCES:
                return


def _form_for(attempt: Attempt, state: State, plan: Plan) -> tuple[Chain, Penalties | None]:
    """What presolve left, unless its substitutions have blurred rows that are plain in the whole model."""
    chain, whole = state.chain, state.penalties
    if not attempt.takes_remainder:
        return unreduced(state.problem.program), whole
    if not chain.steps:
        return chain, whole
    if state.cycle_rows or not (attempt.takes_rows and whole and whole.has_squares):
        return chain, None
    left = Penalties(chain.program, plan.deadline)
    is_blurred = len(left.found.rest.values) > len(whole.found.rest.values)
    if is_blurred and left.found.terms() > WORTH_BLURRING * whole.found.terms():
        return unreduced(state.problem.program), whole
    return chain, left


def _hear(state: State, chain: Chain, answer: Answer) -> None:
    """Takes in a host's answer for what the chain leaves."""
    state.stop, state.detail = answer.stop or Stop.TOLERANCES, answer.detail
    if answer.is_infeasible:
        _hear_infeasible(state)
        return
    x = None if answer.x is None else state.add_postsolved(chain, answer.x)
    if x is None and answer.x is not None and answer.stop in (None, Stop.GAP_ACCEPTED):
        state.stop, state.detail = Stop.BROKEN_ROW, None
    if not postsolve_bound(state, chain, answer, x):
        state.stop, state.detail = Stop.TOLERANCES, CONTRADICTED


def _hear_infeasible(state: State) -> None:
    """Tolerances can lead a host to say so of a model that has points."""
    if state.incumbent is None:
        offer_quick_point(state)
    if state.incumbent is None:
        state.is_infeasible = True
        state.reason = f"{state.reason or ''} The host found the model infeasible.".lstrip()
    else:
        state.detail = "the host calls a model infeasible that has a feasible point"


def _repair(state: State, chain: Chain, attempt: Attempt, task: Task, broken: Answer) -> None:
    """Keeps the integers of a point, and has the host place the continuous columns again."""
    program = task.problem.program
    if broken.x is None or not program.continuous.any():
        return
    lower, upper = (np.where(program.continuous, side, broken.x) for side in (program.lower, program.upper))
    fixed = replace(task.problem, program=replace(program, lower=lower, upper=upper), origin=task.problem)
    if (placed := next(attempt.answers(Task(fixed, task.deadline))).x) is not None:
        _hear(state, chain, replace(broken, x=placed))


def offer_quick_point(state: State) -> None:
    state.add_postsolved(state.chain, quick_point(state.chain.program))


def add_host_point(state: State, x: Floats | None) -> None:
    """Takes in the best point, on all columns, of a host that only searches and so claims nothing."""
    state.method = "host"
    if x is not None:
        state.add_solution(x)
