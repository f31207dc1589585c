"""The stage that recovers a model's rows, and solves them by flow if they are a network."""

from contextlib import suppress

from qpb_m2._network.flow import prove_as_typed
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.state import State
from qpb_m2._reformulate.penalties import Penalties, without_slacks

MANY_COUPLINGS, FEW_LEFT = 20_000, 0.01
"""Presolve takes milliseconds on fewer couplings, and may find work among more than a hundredth of them."""


def by_rows(state: State, plan: Plan) -> None:
    problem, program = state.problem, state.problem.program
    if (
        not plan.presolve
        or (plan.is_brief and state.is_near)
        or not (program.squares or len(program.couplings.values))
    ):
        return
    with suppress(TimeoutError):
        plan.deadline.check_reading(program.size, len(program.couplings.values))
        state.penalties = penalties = Penalties(program, plan.deadline)
        # Without slacks the first flow would have found the network. It has no room for many other couplings.
        if (
            not penalties.has_squares
            or len(penalties.found.rest.values) > program.size
            or not penalties.recovery.slacks
        ):
            return
        recovery = penalties.recovery
        has_one_hots = any(slack.one_hot is not None for slack in recovery.slacks)
        rows = without_slacks(recovery, is_exact=False) if has_one_hots else penalties.merged
        proof = prove_as_typed(rows.program, plan.deadline)
        if proof.x is not None and proof.is_optimal:
            x, (beyond, rounding) = problem.completed(rows.postsolve(proof.x)), recovery.doubt()
            gap = program.precise_energy(x) - rows.program.precise_energy(proof.x) - rows.constant
            state.add_solution(x, max(float(gap) - rounding, 0.0) + beyond, 2 * rounding + proof.gap)


def is_better_as_rows(state: State, plan: Plan) -> bool:
    """Whether presolve would spend longer on the couplings than the host's own does on their rows."""
    if state.penalties is None or not (plan.host and plan.host[0].takes_rows):
        return False
    couplings = len(state.problem.program.couplings.values)
    return couplings > MANY_COUPLINGS and len(state.penalties.found.rest.values) <= FEW_LEFT * couplings
