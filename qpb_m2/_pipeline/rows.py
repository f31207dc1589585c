"""The stage that recovers a model's rows, and solves them by flow if they are a network."""

from contextlib import suppress

from qpb_m2._network.flow import prove_as_typed
from qpb_m2._pipeline.plan import Plan
from qpb_m2._pipeline.standing import Standing
from qpb_m2._reformulate.penalties import Hidden, without_slacks

MANY_COUPLINGS, FEW_LEFT = 20_000, 0.01
"""Presolve takes milliseconds on fewer couplings, and may find work among more than a hundredth of them."""


def by_rows(standing: Standing, plan: Plan) -> None:
    problem, program = standing.problem, standing.problem.program
    if (
        not plan.presolve
        or (plan.is_brief and standing.is_near)
        or not (program.squares or len(program.couplings.values))
    ):
        return
    with suppress(TimeoutError):
        plan.deadline.check_reading(program.size, len(program.couplings.values))
        standing.hidden = hidden = Hidden(program, plan.deadline)
        # Without slacks the first flow would have found the network. It has no room for many other couplings.
        if (
            not hidden.has_squares
            or len(hidden.found.rest.values) > program.size
            or not hidden.recovery.slacks
        ):
            return
        recovery = hidden.recovery
        has_one_hots = any(slack.one_hot is not None for slack in recovery.slacks)
        rows = without_slacks(recovery, is_exact=False) if has_one_hots else hidden.merged
        proof = prove_as_typed(rows.program, plan.deadline)
        if proof.x is not None and proof.is_optimal:
            x, (beyond, rounding) = problem.completed(rows.restore(proof.x)), recovery.doubt()
            gap = program.precise_energy(x) - rows.program.precise_energy(proof.x) - rows.constant
            standing.offer(x, max(float(gap) - rounding, 0.0) + beyond, 2 * rounding + proof.gap)


def is_better_as_rows(standing: Standing, plan: Plan) -> bool:
    """Whether presolve would spend longer on the couplings than the host's own does on their rows."""
    if standing.hidden is None or not (plan.host and plan.host[0].takes_rows):
        return False
    couplings = len(standing.problem.program.couplings.values)
    return couplings > MANY_COUPLINGS and len(standing.hidden.found.rest.values) <= FEW_LEFT * couplings
