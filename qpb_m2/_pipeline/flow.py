"""The stage that solves a network."""

from qpb_m2._network.flow import CUT_SHORT, Proof, checked_at, prove
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing


def by_flow(standing: Standing, plan: Plan) -> None:
    try:
        hear_proof(standing, prove(standing.problem.program, plan.deadline))
    except TimeoutError:
        standing.reason = CUT_SHORT


def hear_proof(standing: Standing, proof: Proof) -> None:
    problem, program = standing.problem, standing.problem.program
    if proof.x is not None and (problem.completed(proof.x) != proof.x).any():
        # Soft constraints or counts tie, and the flow paid them another way than `verify` would rebuild.
        proof = checked_at(program, problem.completed(proof.x), proof)
    standing.reason, standing.conflict = proof.reason, proof.conflict
    if proof.certificate:
        standing.method, standing.certificate = "flow", proof.certificate
    if proof.is_infeasible:
        standing.is_infeasible = True
        if not proof.conflict:
            label = problem.labels[int((program.lower > program.upper).argmax())]
            standing.reason = f"The bounds of variable {label!r} leave it no value."
    elif proof.x is not None and proof.is_optimal:
        standing.offer(proof.x, gap=0.0, rounding=proof.gap, energy=proof.energy)
    elif proof.x is not None:
        standing.offer(proof.x, gap=proof.gap, energy=proof.energy)
