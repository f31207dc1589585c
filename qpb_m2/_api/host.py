"""The public `Host`: a solver that the user wrote."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, runtime_checkable

from qpb_m2._api.model import Model, model_of
from qpb_m2._api.result import Result
from qpb_m2._core import Floats, HostError, ModelError
from qpb_m2._problem import Problem
from qpb_m2._solvers.hosts import Answer, Attempts, Stop, Task, highs_attempts, rounding_at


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
    is_strict: bool
    takes_remainder, takes_rows, is_parallel = True, False, False

    def may_overcome(self, stop: Stop) -> bool:
        """Only the rows of `to_milp` differ the second time."""
        return stop is Stop.BROKEN_ROW

    def answers(self, task: Task) -> Generator[Answer, None, None]:
        yield self._answer(task)

    def _answer(self, task: Task) -> Answer:
        problem = task.problem.strict() if self.is_strict else task.problem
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
        bound = _trusted_bound(problem, result, x)
        return Answer(x, bound) if result.status == "optimal" else Answer(x, bound, Stop.OTHER, result.reason)


def _trusted_bound(problem: Problem, result: Result, x: Floats | None) -> Fraction | None:
    """This host's tolerances are unknown, but it cannot be more exact than float64."""
    program, bound = problem.program, None
    if result.bound is not None and math.isfinite(result.bound):
        bound = Fraction(problem.sign * result.bound) - Fraction(math.ulp(result.bound)) / 2
    if x is None or (bound is None and result.status != "optimal"):
        return bound
    energy, noise = program.precise_energy(x), Fraction(rounding_at(program, x))
    if bound is None or result.bound == problem.value(x):
        return energy - noise
    return bound if bound > energy + noise else min(bound, energy - noise)


def attempts_of(host: object) -> Attempts:
    """For the `host` argument of a public function."""
    if host is None:
        return Attempts()
    if isinstance(host, Attempts):
        return host
    if isinstance(host, Host) and not isinstance(host, type):
        return Attempts([_Custom(host, is_strict=False), _Custom(host, is_strict=True)])
    if isinstance(host, str) and host.lower() == "highs":
        return highs_attempts({})
    raise ModelError(
        f"host must be 'highs', None or an object with solve(model, *, time_limit), not {host!r}"
    )
