"""A network that is recognised once, and solved warm for one set of linear terms after another."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Program
from qpb_m2._network import Base, FlowState, Network, NoNetwork
from qpb_m2._network.flow.answer import Form, Solver
from qpb_m2._network.flow.forms import forms_of
from qpb_m2._network.flow.locality import in_original_order, is_worth_renumbering, renumbered
from qpb_m2._network.flow.proof import Proof


def form_on_columns(program: Program, deadline: Deadline) -> Form | None:
    """The first form that has the program's own columns. Merged bits would not bear a change to one bit."""
    with suppress(NoNetwork):
        for find_form in forms_of(program, deadline):
            with suppress(NoNetwork):
                if (form := find_form()).network.program.size == program.size:
                    return form
    return None


class Repricer:
    """Gives the base of a network's flows for other linear terms, without a pass over the couplings."""

    def __init__(self, network: Network, linear: Floats) -> None:
        """`linear` is what the other terms will replace. A form may hold more than that."""
        program = network.program
        self._base = Base.of(replace(network, program=replace(program, linear=program.linear - linear)))

    def base(self, linear: Floats) -> Base:
        high, low = self._base.gradient.T
        total = high + linear
        kept = total - high
        gradient = np.empty_like(self._base.gradient)
        gradient[:, 0], gradient[:, 1] = total, low + ((high - (total - kept)) + (linear - kept))
        return self._base._replace(gradient=gradient)


class PreparedFlow:
    def __init__(self, program: Program, deadline: Deadline) -> None:
        self._program, self._position = program, None
        if is_worth_renumbering(program):
            self._program, self._position = renumbered(program)
        form = None if (program.lower > program.upper).any() else form_on_columns(self._program, deadline)
        self._parts = form and (Solver(form), Repricer(form.network, self._program.linear))
        self._state: FlowState | None = None

    def __bool__(self) -> bool:
        return self._parts is not None

    def prove(self, program: Program, deadline: Deadline) -> Proof:
        """For the program with other linear terms. Raises NoNetwork if the answer fails its check."""
        assert self._parts
        solver, repricer = self._parts
        if self._position is not None:
            linear = np.empty_like(program.linear)
            linear[self._position] = program.linear
            program = self._program.with_linear(linear)
        proof = solver.answer(program, deadline, repricer.base(program.linear), self._state)
        self._state = solver.flow.state if solver.flow else self._state
        return proof if self._position is None else in_original_order(proof, self._position)
