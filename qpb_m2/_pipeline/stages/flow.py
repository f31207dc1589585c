"""The stage that solves a network."""

from qpb_m2._network.flow import CUT_SHORT, Proof, checked_at, prove
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State


def by_flow(state: State, plan: Plan) -> None:
    try:
        add_proof(state, prove(state.problem.program, plan.deadline))
    except TimeoutError:
        state.reason = CUT_SHORT


def add_proof(state: State, proof: Proof) -> None:
    problem, program = state.problem, state.problem.program
    if proof.x is not None and (problem.completed(proof.x) != proof.x).any():
        # Soft constraints or counts tie, and the flow paid them another way than `verify` would rebuild.
        proof = checked_at(program, problem.completed(proof.x), proof)
    state.reason, state.conflict = proof.reason, proof.conflict
    if proof.certificate:
        state.method, state.certificate = "flow", proof.certificate
    if proof.is_infeasible:
        state.is_infeasible = True
        if not proof.conflict:
            label = problem.labels[int((program.lower > program.upper).argmax())]
            state.reason = f"The bounds of variable {label!r} leave it no value."
    elif proof.x is not None and proof.is_optimal:
        state.add_solution(proof.x, gap=0.0, rounding=proof.gap, energy=proof.energy)
    elif proof.x is not None:
        state.add_solution(proof.x, gap=proof.gap, energy=proof.energy)
