"""Decides whether a host's answer may be called optimal."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpb_m2._base import HostError
from qpb_m2._host.task import Answer, Stop
from qpb_m2._milp import Resolution
from qpb_m2._native import Floats
from qpb_m2._program import ROUNDOFF, Program

MAX_RANGE = 2.0**44
"""A host's proof is not trusted if the largest coefficient is more than this many times the resolution."""


class Judged(NamedTuple):
    bound: float
    is_closed: bool = False
    detail: str | None = None


def judge(program: Program, answer: Answer) -> Judged:
    """Evaluates the answer afresh."""
    x, claimed, is_done = answer.x, answer.bound, answer.stop in (None, Stop.GAP_ACCEPTED)
    resolution = Resolution.of(program)
    tolerance = 0.0 if answer.is_scaled else 1e-6 + 1e-9 * resolution.largest
    is_resolved = resolution.largest <= MAX_RANGE * resolution.step and tolerance <= resolution.step / 2
    if x is None:
        unit = resolution.step if is_resolved else resolution.largest
        return Judged(claimed - tolerance - 1e-6 * unit - 1e-12 * abs(claimed))
    if not program.is_feasible(x):
        raise HostError(
            "the host's answer violates a constraint; its tolerances are too loose for this model"
        )
    energy, active = program.energy(x), _active_terms(program, x)
    if claimed == -math.inf and is_done:
        claimed = energy

    gap, noise = energy - claimed, 16 * ROUNDOFF * (active + abs(program.offset))
    if gap < -(noise + tolerance + 1e-3 * resolution.step + 1e-6 * active * program.continuous.any()):
        return Judged(-math.inf, detail="the host's bound is worse than its own answer")
    if resolution.is_exact:
        is_closed = gap + 16 * ROUNDOFF * active + ROUNDOFF * abs(energy) < 0.99 * resolution.step
    else:
        rounding = max(16 * program.roundoff, 1e-6 * program.continuous.any()) * active
        is_closed = is_done and gap <= 1e-4 * resolution.step + noise + rounding + tolerance
    if is_closed and is_resolved:
        return Judged(energy if resolution.is_exact else min(energy, claimed), is_closed=True)

    detail = None
    if not is_resolved:
        detail = "the coefficients are beyond what the host's tolerances can resolve"
        noise += 1e-6 * resolution.largest + tolerance * (program.size + len(program.couplings.values))
    gap = max(gap, 0.0) + noise + 1e-6 * resolution.step
    if resolution.is_exact and is_resolved:
        gap = float(np.floor(gap / resolution.step)) * resolution.step
    return Judged(energy - gap, detail=detail)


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
