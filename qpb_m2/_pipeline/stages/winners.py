"""The stage that solves cost tables with the joint-winner property."""

from contextlib import suppress

from qpb_m2._network.flow import prove
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._problem import Choices
from qpb_m2._reformulate.presolve import as_winners


def by_joint_winner(state: State, plan: Plan) -> None:
    program, domains = state.problem.program, state.problem.domains
    if not plan.presolve or not isinstance(domains, Choices) or domains.counts:
        return
    with suppress(TimeoutError):
        plan.deadline.check(len(program.couplings.values) + len(program.constraints))
        if (winners := as_winners(program, domains.starts)) is None:
            return
        proof = prove(winners.program, plan.deadline)
        if proof.is_infeasible:
            state.is_infeasible = True
            state.reason = "Every assignment has a forbidden pair of values."
        elif proof.x is not None and proof.is_optimal:
            state.add_solution(winners.postsolve(proof.x), gap=0.0, rounding=proof.gap)
