"""The best point of a network, within a box, that is not a given one."""

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Box, Program
from qpb_m2._network import Base, FlowState, NoNetwork, Residual
from qpb_m2._network.flow.answer import Form, Solver


class SecondBest:
    """Raises NoNetwork if a flow fails its check, and TimeoutError."""

    def __init__(self, program: Program, form: Form, own_columns: int, deadline: Deadline) -> None:
        """Points count as different only if they are so in the first `own_columns`."""
        self._program, self._own, self._deadline = program, own_columns, deadline
        self._solver, self._base = Solver(form), Base.of(form.network)
        self._start: FlowState | None = None

    def after(self, best: Floats, box: Box) -> Floats | None:
        """`best` is an optimum within the box. None if it is the only point there."""
        start = self._start and self._start._replace(change=best - self._base.x)
        proof = self._solver.answer(self._program, self._deadline, self._base, start, box, wants_steps=True)
        self._deadline.check()
        if proof.x is None or not proof.is_optimal or (flow := self._solver.flow) is None:
            raise NoNetwork(proof.reason)
        self._start, x = self._start or flow.state, proof.x.copy()
        if (x != best)[: self._own].any():
            return x  # a tie
        residual = Residual.of(self._solver.form.network.tree, flow.steps)
        if (change := residual.cheapest_change(self._own, self._deadline)) is None:
            return None
        x[change[0]] += change[1]
        if not self._program.is_feasible(x):
            raise NoNetwork("The cheapest cycle breaks a constraint.")
        return x
