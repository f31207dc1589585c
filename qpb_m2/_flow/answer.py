"""Solves a network, and lets no answer out before its certificate has been checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpb_m2._base import Deadline
from qpb_m2._certificate import Certificate, Verdict, check_infeasibility, check_optimum
from qpb_m2._flow.proof import Proof
from qpb_m2._native import Floats
from qpb_m2._network import Base, Ending, Flow, Network, NoNetwork, optimum
from qpb_m2._program import Program, is_open

Restore = Callable[[Floats, Certificate], tuple[Floats, Certificate]]
"""Takes a point and a certificate from the network's form of a program to the program itself."""

MAX_NAMED = 10
"""A reason names this many constraints, so that it stays readable."""
MAX_RETRIES = 2
"""Each costs a whole flow."""
TIGHT_GAP = 1e-9
"""A relative gap that is not worth a second flow. It has no part in the rule for "optimal"."""

CUT_SHORT = "The flow was cut short."
TOO_WIDE = "The coefficients differ too widely in size for the flow's answer to be proved optimal."


class _Checked(NamedTuple):
    x: Floats
    certificate: Certificate
    verdict: Verdict

    def rank(self) -> tuple[bool, float, float]:
        return not self.verdict.is_optimal, self.verdict.energy, self.verdict.gap

    def is_final(self) -> bool:
        verdict = self.verdict
        return not verdict.unexplained or (
            verdict.is_optimal and verdict.gap <= TIGHT_GAP * abs(verdict.energy)
        )


def answer(program: Program, network: Network, deadline: Deadline, restore: Restore | None = None) -> Proof:
    """If the time runs out, the proof has no certificate, and the best feasible point that the flow had."""
    reached: list[Floats] = []

    def checked(flow: Flow) -> _Checked:
        restored = [restore(x, flow.certificate) if restore else (x, flow.certificate) for x in flow.points]
        feasible = [(x, certificate) for x, certificate in restored if program.is_feasible(x)]
        reached.extend(x for x, _ in feasible)
        if flow.ending is Ending.CUT_SHORT:
            raise TimeoutError
        with suppress(ValueError):
            for x, certificate in feasible:
                return _Checked(x, certificate, check_optimum(program, x, certificate, deadline))
        raise NoNetwork("The flow's answer did not pass its check.")

    try:
        flow = optimum(network, deadline)
        if flow.ending is Ending.INFEASIBLE:
            return infeasible(program, flow.certificate)
        best = latest = checked(flow)
        # Rounded couplings can tip a column whose reduced cost is zero. A margin in its cost settles that.
        for _ in range(MAX_RETRIES if network.program.size == program.size else 0):
            if best.is_final() or not np.isfinite(latest.verdict.cautious).all():
                break
            latest = checked(optimum(network, deadline, Base(latest.x, latest.verdict.cautious)))
            best = min(best, latest, key=_Checked.rank)
    except TimeoutError:
        if not reached:
            raise
        energy, position = min((program.energy(x), position) for position, x in enumerate(reached))
        return Proof(reached[position], energy, reason=CUT_SHORT)

    x, certificate, verdict = best
    if not verdict.is_optimal:
        if is_open(program):
            raise NoNetwork("An integer variable has no bound, and the flow's answer could not be proved.")
        return Proof(
            x, verdict.energy, verdict.gap if math.isfinite(verdict.gap) else math.inf, reason=TOO_WIDE
        )
    if verdict.unexplained:
        certificate = replace(certificate, unexplained=verdict.unexplained)
    return Proof(x, verdict.energy, verdict.gap, certificate)


def checked_at(program: Program, x: Floats, proof: Proof) -> Proof:
    """The proof for another point that is no worse. It keeps its certificate if that holds there too."""
    with suppress(ValueError):
        if proof.certificate and (verdict := check_optimum(program, x, proof.certificate)).is_optimal:
            return Proof(x, verdict.energy, verdict.gap, proof.certificate)
    return Proof(x, program.energy(x), proof.gap, reason=proof.reason or TOO_WIDE)


def infeasible(program: Program, certificate: Certificate) -> Proof:
    if not check_infeasibility(program, certificate):
        raise NoNetwork("The flow's proof of infeasibility did not pass its check.")
    conflict = tuple(
        program.constraints.labels[row] for row in np.flatnonzero(certificate.row_multipliers[:, 0]).tolist()
    )
    names = ", ".join(map(repr, conflict[:MAX_NAMED]))
    if len(conflict) > MAX_NAMED:
        names += f" and {len(conflict) - MAX_NAMED:,} more"
    reason = (
        f"Constraints {names} cannot hold together."
        if len(conflict) > 1
        else f"Constraint {names} cannot hold."
    )
    return Proof(reason=reason, certificate=certificate, conflict=conflict)
