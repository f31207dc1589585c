"""The stage that solves cost tables with the joint-winner property."""

from contextlib import suppress

from qpb_m2._network.flow import prove
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._problem import Choices
from qpb_m2._reformulate.presolve import as_winners


def by_joint_winner(standing: Standing, plan: Plan) -> None:
    program, domains = standing.problem.program, standing.problem.domains
    if not plan.presolve or not isinstance(domains, Choices) or domains.counts:
        return
    with suppress(TimeoutError):
        plan.deadline.check(len(program.couplings.values) + len(program.constraints))
        if (winners := as_winners(program, domains.starts)) is None:
            return
        proof = prove(winners.program, plan.deadline)
        if proof.is_infeasible:
            standing.is_infeasible = True
            standing.reason = "Every assignment has a forbidden pair of values."
        elif proof.x is not None and proof.is_optimal:
            standing.offer(winners.restore(proof.x), gap=0.0, rounding=proof.gap)
