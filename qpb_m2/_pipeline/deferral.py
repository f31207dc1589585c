"""The host's stage: asks it, and takes from its answer what stands up."""

from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats, HostError
from qpb_m2._pipeline.hearing import hear_bound
from qpb_m2._pipeline.lookout import lookout
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._pipeline.verdict import is_settled
from qpb_m2._reformulate.milp import TooLarge
from qpb_m2._reformulate.penalties import Hidden
from qpb_m2._reformulate.presolve import Chain, quick_point, unreduced
from qpb_m2._solvers.hosts import Answer, Attempt, Stop, Task

CONTRADICTED = "the host's bound is worse than a point that is known"

HOST_SHARE = 0.8
"""Of the time left, when there is only one thread. The search gets the rest."""

WORTH_BLURRING = 0.5
"""A remainder with at most this share of the terms is the better model, even if its rows are less plain."""


def by_host(standing: Standing, plan: Plan) -> None:
    """A further attempt is made only if tolerances were all that stopped the last one."""
    try:
        for number, attempt in enumerate(plan.host):
            if is_settled(standing) or (number and standing.stop and not attempt.may_overcome(standing.stop)):
                return
            standing.method = "host"
            _ask(standing, plan, attempt)
    except TimeoutError as refusal:
        standing.stop, standing.detail = Stop.TIME_LIMIT, str(refusal)
    except TooLarge as refusal:
        standing.stop, standing.detail = Stop.MEMORY, str(refusal)
    except HostError as error:
        if standing.stop not in (Stop.TOLERANCES, Stop.BROKEN_ROW):
            raise
        standing.detail = f"on a second attempt, {error}"  # what the first one found still stands


def _ask(standing: Standing, plan: Plan, attempt: Attempt) -> None:
    problem, (chain, hidden) = standing.problem, _form_for(attempt, standing, plan)
    if attempt.takes_remainder:
        problem = problem.reduced(chain.program, chain.columns)
    start = plan.start if standing.x is None else standing.x
    deadline = plan.deadline.share(HOST_SHARE) if plan.has_one_thread and standing.search else plan.deadline
    task = Task(problem, deadline, None if start is None else start[chain.columns], hidden)
    with lookout(standing, plan, chain) as listener:
        task = task._replace(listener=listener, cuts=standing.cuts if chain is standing.chain else None)
        for answer in attempt.answers(task):
            _hear(standing, chain, answer)
            if standing.stop is Stop.BROKEN_ROW and attempt.takes_remainder:
                _repair(standing, chain, attempt, task, answer)
            if is_settled(standing) or standing.stop is not Stop.TOLERANCES:
                return


def _form_for(attempt: Attempt, standing: Standing, plan: Plan) -> tuple[Chain, Hidden | None]:
    """What presolve left, unless its substitutions have blurred rows that are plain in the whole model."""
    chain, whole = standing.chain, standing.hidden
    if not attempt.takes_remainder:
        return unreduced(standing.problem.program), whole
    if not chain.steps:
        return chain, whole
    if standing.cuts or not (attempt.takes_rows and whole and whole.has_squares):
        return chain, None
    left = Hidden(chain.program, plan.deadline)
    is_blurred = len(left.found.rest.values) > len(whole.found.rest.values)
    if is_blurred and left.found.terms() > WORTH_BLURRING * whole.found.terms():
        return unreduced(standing.problem.program), whole
    return chain, left


def _hear(standing: Standing, chain: Chain, answer: Answer) -> None:
    """Takes in a host's answer for what the chain leaves."""
    standing.stop, standing.detail = answer.stop or Stop.TOLERANCES, answer.detail
    if answer.is_infeasible:
        _hear_infeasible(standing)
        return
    x = None if answer.x is None else standing.offer_restored(chain, answer.x)
    if x is None and answer.x is not None and answer.stop in (None, Stop.GAP_ACCEPTED):
        standing.stop, standing.detail = Stop.BROKEN_ROW, None
    if not hear_bound(standing, chain, answer, x):
        standing.stop, standing.detail = Stop.TOLERANCES, CONTRADICTED


def _hear_infeasible(standing: Standing) -> None:
    """Tolerances can lead a host to say so of a model that has points."""
    if standing.x is None:
        offer_quick_point(standing)
    if standing.x is None:
        standing.is_infeasible = True
        standing.reason = f"{standing.reason or ''} The host found the model infeasible.".lstrip()
    else:
        standing.detail = "the host calls a model infeasible that has a feasible point"


def _repair(standing: Standing, chain: Chain, attempt: Attempt, task: Task, broken: Answer) -> None:
    """Keeps the integers of a point, and has the host place the continuous columns again."""
    program = task.problem.program
    if broken.x is None or not program.continuous.any():
        return
    lower, upper = (np.where(program.continuous, side, broken.x) for side in (program.lower, program.upper))
    fixed = replace(task.problem, program=replace(program, lower=lower, upper=upper), origin=task.problem)
    if (placed := next(attempt.answers(Task(fixed, task.deadline))).x) is not None:
        _hear(standing, chain, replace(broken, x=placed))


def offer_quick_point(standing: Standing) -> None:
    standing.offer_restored(standing.chain, quick_point(standing.chain.program))


def hear_point(standing: Standing, x: Floats | None) -> None:
    """Takes in the best point, on all columns, of a host that only searches and so claims nothing."""
    standing.method = "host"
    if x is not None:
        standing.offer(x)
