"""The host's stage: asks it, and takes from its answer what stands up."""

from dataclasses import replace

from qpb_m2._host import Answer, Stop, Task, judge
from qpb_m2._native import Floats
from qpb_m2._presolve import Chain, unreduced
from qpb_m2._route.plan import Plan
from qpb_m2._route.standing import Standing
from qpb_m2._route.verdict import is_settled


def by_host(standing: Standing, plan: Plan) -> None:
    """A further attempt is made only if tolerances were all that stopped the last one."""
    for attempt in plan.host:
        chain = standing.chain if attempt.takes_remainder else unreduced(standing.problem.program)
        problem = standing.problem
        if attempt.takes_remainder:
            problem = problem.reduced(chain.program, chain.columns)
        start = None if plan.start is None else plan.start[chain.columns]
        hear(standing, chain, attempt.answer(Task(problem, plan.deadline, start)))
        if is_settled(standing) or standing.stop is not Stop.TOLERANCES:
            return


def hear(standing: Standing, chain: Chain, answer: Answer) -> None:
    """Takes in a host's answer for what the chain leaves."""
    standing.method, standing.stop, standing.detail = "host", answer.stop or Stop.TOLERANCES, answer.detail
    if answer.is_infeasible:
        standing.is_infeasible = True
        standing.reason = f"{standing.reason or ''} The host found the model infeasible.".lstrip()
        return
    if answer.x is not None:
        x = standing.problem.completed(chain.restore(answer.x[None])[0])
        answer = replace(answer, x=x[chain.columns])
    judged = judge(chain.program, answer)
    if judged.detail and answer.stop in (None, Stop.GAP_ACCEPTED):
        standing.stop, standing.detail = Stop.TOLERANCES, judged.detail
    if answer.x is not None:
        x = chain.restore(answer.x[None])[0]
        if judged.is_closed:
            standing.offer(x, 0.0, chain.program.energy(answer.x) - judged.bound + chain.gap)
            return
        standing.offer(x)
    standing.raise_floor(judged.bound - chain.gap)


def hear_point(standing: Standing, x: Floats | None) -> None:
    """Takes in the best point, on all columns, of a host that only searches and so claims nothing."""
    standing.method = "host"
    if x is not None:
        standing.offer(x)
