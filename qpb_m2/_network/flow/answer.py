"""Solves a network, and lets no answer out before its certificate has been checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Box, Program, is_open
from qpb_m2._network import Base, Ending, Flow, FlowState, Network, NoNetwork, optimum
from qpb_m2._network.certificate import Certificate, Verdict, check_optimum
from qpb_m2._network.flow.conflicts import infeasible
from qpb_m2._network.flow.proof import Proof

MAX_RETRIES = 2
"""Each costs a whole flow."""
TIGHT_GAP = 1e-9
"""A relative gap that is not worth a second flow. It has no part in the rule for "optimal"."""

CUT_SHORT = "The flow was cut short."
TOO_WIDE = "The coefficients differ too widely in size for the flow's answer to be proved optimal."


class Form(NamedTuple):
    """A network that stands for a program, and the ways back to the program itself."""

    network: Network
    certificate: Callable[[Certificate], Certificate] = lambda certificate: certificate
    point: Callable[[Floats], Floats] = lambda x: x
    conflict: Certificate | None = None  # if one of the network's rows cannot hold, even alone


class _Checked(NamedTuple):
    x: Floats
    certificate: Certificate
    verdict: Verdict
    flow: Flow

    def rank(self) -> tuple[bool, float, float]:
        return not self.verdict.is_optimal, self.verdict.energy, self.verdict.gap

    def is_final(self) -> bool:
        verdict = self.verdict
        return not verdict.unexplained or (
            verdict.is_optimal and verdict.gap <= TIGHT_GAP * abs(verdict.energy)
        )


class Solver:
    """Solves one form again and again. It compares the couplings with the paths only once."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self.flow: Flow | None = None  # the one behind the latest answer, if that has a certificate
        self._verdict: Verdict | None = None

    def answer(
        self,
        program: Program,
        deadline: Deadline,
        base: Base | None = None,
        start: FlowState | None = None,
        box: Box | None = None,
        *,
        wants_steps: bool = False,
    ) -> Proof:
        """The program may have other linear terms than the form, if `base` has its gradient.

        If the time runs out, the proof has no certificate, and the best feasible point that the flow had.
        """
        form, self.flow = self.form, None
        if form.conflict:
            return infeasible(program, form.certificate(form.conflict))
        run = partial(optimum, form.network, deadline, box=box, wants_steps=wants_steps)
        reached: list[Floats] = []
        checked = partial(self._checked, program, box, deadline, reached)
        try:
            flow = run(base, start)
            if flow.ending is Ending.INFEASIBLE:
                boxed = replace(program, lower=box.lower, upper=box.upper) if box else program
                return infeasible(boxed, form.certificate(flow.certificate))
            best = latest = checked(flow)
            # Rounded couplings can tip a column whose reduced cost is zero. A margin settles that.
            for _ in range(MAX_RETRIES if form.network.program.size == program.size else 0):
                if best.is_final() or not np.isfinite(latest.verdict.cautious).all():
                    break
                again = run(Base.at(form.network, latest.x, latest.verdict.cautious))
                latest = checked(again._replace(state=flow.state))  # its own is measured from elsewhere
                best = min(best, latest, key=_Checked.rank)
        except TimeoutError:
            if not reached:
                raise
            energy, position = min((program.energy(x), position) for position, x in enumerate(reached))
            return Proof(reached[position], energy, reason=CUT_SHORT)
        self.flow = best.flow
        return _proof_of(program, best)

    def _checked(
        self, program: Program, box: Box | None, deadline: Deadline, reached: list[Floats], flow: Flow
    ) -> _Checked:
        feasible = [x for x in map(self.form.point, flow.points) if program.is_feasible(x)]
        reached.extend(feasible)
        if flow.ending is Ending.CUT_SHORT:
            raise TimeoutError
        with suppress(ValueError):
            for x in feasible:
                certificate = self.form.certificate(flow.certificate)
                self._verdict = check_optimum(
                    program, x, certificate, deadline, box=box, earlier=self._verdict
                )
                return _Checked(x, certificate, self._verdict, flow)
        raise NoNetwork("The flow's answer did not pass its check.")


def answer(program: Program, form: Form, deadline: Deadline) -> Proof:
    return Solver(form).answer(program, deadline)


def _proof_of(program: Program, best: _Checked) -> Proof:
    x, certificate, verdict, _ = best
    if not verdict.is_optimal:
        if is_open(program):
            raise NoNetwork("An integer variable has no bound, and the flow's answer could not be proved.")
        return Proof(
            x, verdict.energy, verdict.gap if math.isfinite(verdict.gap) else math.inf, reason=TOO_WIDE
        )
    if verdict.unexplained:
        certificate = replace(certificate, unexplained=verdict.unexplained)
    return Proof(x, verdict.energy, verdict.gap + verdict.lost, certificate)


def checked_at(program: Program, x: Floats, proof: Proof) -> Proof:
    """The proof for another point that is no worse. It keeps its certificate if that holds there too."""
    with suppress(ValueError):
        if proof.certificate and (verdict := check_optimum(program, x, proof.certificate)).is_optimal:
            return Proof(x, verdict.energy, verdict.gap + verdict.lost, proof.certificate)
    return Proof(x, program.energy(x), proof.gap, reason=proof.reason or TOO_WIDE)
