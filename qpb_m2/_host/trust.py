"""Decides whether a host's answer may be called optimal."""

import math
from dataclasses import replace

import numpy as np

from qpb_m2._base import HostError, ModelError
from qpb_m2._labels import Problem
from qpb_m2._milp import Resolution
from qpb_m2._model import Outcome, Result
from qpb_m2._native import Floats
from qpb_m2._program import ROUNDOFF, Program

FEASIBILITY = 1e-5
"""Hosts meet constraints to about 1e-6, and rounding their integers adds a little."""

MAX_RANGE = 2.0**44
"""A host's proof is not trusted if the largest coefficient is more than this many times the resolution."""

GAP_LEFT = "the host's tolerances left a gap"


def judge(problem: Problem, answer: Result, *, is_scaled: bool = True) -> Outcome:
    """Evaluates the answer afresh. `is_scaled` is False if the host worked in the user's own units."""
    if not isinstance(answer, Result):
        raise HostError(f"the host returned {type(answer).__name__}, not a qpb_m2.Result")
    program = problem.program
    claimed = -math.inf if answer.bound is None else problem.sign * answer.bound
    if answer.status == "infeasible":
        if not program.constraints:
            raise HostError("the host calls a model without constraints infeasible")
        return Outcome("infeasible", "host")
    resolution = Resolution.of(program)
    tolerance = 0.0 if is_scaled else 1e-6 + 1e-9 * resolution.largest
    is_resolved = resolution.largest <= MAX_RANGE * resolution.step and tolerance <= resolution.step / 2
    if answer.assignment is None:
        doubt = (
            tolerance + 1e-6 * (resolution.step if is_resolved else resolution.largest) + 1e-12 * abs(claimed)
        )
        return Outcome("unknown", "host", bound=claimed - doubt, stopped=answer.reason)

    try:
        x = problem.encode(answer.assignment)
    except ModelError as error:
        raise HostError(f"the host's answer does not fit the model: {error}") from None
    if not program.is_feasible(x, FEASIBILITY):
        raise HostError(
            "the host's answer violates a constraint; its tolerances are too loose for this model"
        )
    energy, active = program.energy(x), _active_terms(program, x)
    if answer.bound is None and answer.status == "optimal":
        claimed = energy

    gap, noise = energy - claimed, 16 * ROUNDOFF * (active + abs(program.offset))
    if gap < -(noise + tolerance + 1e-3 * resolution.step + 1e-6 * active * program.continuous.any()):
        return Outcome("feasible", "host", x, energy, stopped="the host's bound is worse than its own answer")
    if resolution.is_exact:
        is_closed = gap + 16 * ROUNDOFF * active + ROUNDOFF * abs(energy) < 0.99 * resolution.step
    else:
        rounding = max(16 * program.roundoff, 1e-6 * program.continuous.any()) * active
        is_closed = (
            answer.status == "optimal" and gap <= 1e-4 * resolution.step + noise + rounding + tolerance
        )
    if is_closed and is_resolved:
        return Outcome("optimal", "host", x, energy, energy if resolution.is_exact else min(energy, claimed))

    reason = answer.reason
    if not is_resolved:
        reason = reason or "the coefficients are beyond what the host's tolerances can resolve"
        noise += 1e-6 * resolution.largest + tolerance * (program.size + len(program.couplings.values))
    elif answer.status == "optimal":
        reason = GAP_LEFT
    gap = max(gap, 0.0) + noise + 1e-6 * resolution.step
    if resolution.is_exact and is_resolved:
        gap = float(np.floor(gap / resolution.step)) * resolution.step
    return Outcome("feasible", "host", x, energy, energy - gap, stopped=reason)


def _active_terms(program: Program, x: Floats) -> float:
    """The sum of the magnitudes of the terms at x, with the squares multiplied out."""
    squares, couplings = program.squares, program.couplings
    magnitudes = replace(
        program,
        offset=0.0,
        linear=np.abs(program.linear),
        diagonal=np.abs(program.diagonal),
        couplings=replace(couplings, values=np.abs(couplings.values)),
        squares=replace(
            squares,
            rows=squares.rows._replace(values=np.abs(squares.rows.values)),
            shift=np.abs(squares.shift),
            weight=np.abs(squares.weight),
        ),
    )
    return magnitudes.energy(np.abs(x))
