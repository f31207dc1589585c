"""The public `Host`: a solver that the user wrote."""

import math
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from qpb_m2._base import HostError, ModelError
from qpb_m2._host.highs import Highs
from qpb_m2._host.linear import Linearised
from qpb_m2._host.task import Answer, Attempt, Stop, Task
from qpb_m2._model import Model, Result, model_of


@runtime_checkable
class Host(Protocol):
    """A solver for what is left of a model after presolve."""

    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        """Returns a `Result` with the `status`, and the `assignment` and `bound` where they are known.

        Read the model with `to_qubo` or `to_milp`. The assignment is evaluated afresh, and "optimal" stands
        only if the bound, when one is given, meets that value.
        """


@dataclass(frozen=True)
class _Custom:
    host: Host
    takes_remainder = True

    def answer(self, task: Task) -> Answer:
        problem = task.problem
        result = self.host.solve(model_of(problem), time_limit=task.deadline.time_limit())
        if not isinstance(result, Result):
            raise HostError(f"the host returned {type(result).__name__}, not a qpb_m2.Result")
        if result.status == "infeasible":
            if not problem.program.constraints:
                raise HostError("the host calls a model without constraints infeasible")
            return Answer(is_infeasible=True)
        try:
            x = None if result.assignment is None else problem.encode(result.assignment)
        except ModelError as error:
            raise HostError(f"the host's answer does not fit the model: {error}") from None
        bound = -math.inf if result.bound is None else problem.sign * result.bound
        if result.status == "optimal":
            return Answer(x, bound)
        return Answer(x, bound, Stop.OTHER, result.reason)


def attempts_of(host: object) -> list[Attempt]:
    """For the `host` argument of a public function."""
    if host is None:
        return []
    if isinstance(host, Host) and not isinstance(host, type):
        return [_Custom(host)]
    if isinstance(host, str) and host.lower() == "highs":
        return [Linearised(Highs())]
    raise ModelError(
        f"host must be 'highs', None or an object with solve(model, *, time_limit), not {host!r}"
    )
