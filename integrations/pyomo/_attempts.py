"""The ways of putting a model to a Pyomo solver, which the route tries in turn."""

from dataclasses import dataclass, replace

import numpy as np
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import Milp
from qpb_m2._internal import Answer, Attempt, Deadline, Floats, Highs, Linearised, Task

from ._conditions import answer_of, bound_of, has_solution
from ._copy import as_pyomo
from ._extract import Extracted
from ._hosts import PyomoHost


def attempts(host: PyomoHost, extracted: Extracted | None = None) -> list[Attempt]:
    """A host that handles quadratics first gets the user's model, unless that has spins, which none knows."""
    if host.config.host is None:
        return []
    on_copy: list[Attempt] = [Linearised(_OnCopy(host))]
    if extracted is None or host.is_linear or extracted.has_spins:
        return on_copy
    return [_AsGiven(host, extracted), *on_copy]


@dataclass(frozen=True)
class _AsGiven:
    host: PyomoHost
    extracted: Extracted
    takes_remainder = False

    def answer(self, task: Task) -> Answer:
        block, program = self.extracted.block, task.problem.program
        results = self.host.run(block, task.deadline)
        answer = replace(answer_of(results, self.host.accepts_gap), is_scaled=False)
        if get_objective(block) is not None and (bound := bound_of(results)) is not None:
            answer = replace(answer, bound=task.problem.sign * bound)
        if not has_solution(results):
            return answer
        values = results.solution_loader.get_vars()
        x = np.array([values.get(variable) or 0.0 for variable in self.extracted.variables], float)
        return replace(answer, x=program.rounded(x))


@dataclass(frozen=True)
class _OnCopy:
    host: PyomoHost

    def solve(self, milp: Milp, deadline: Deadline, start: Floats | None) -> Answer:
        host = self.host
        host.log.line(f"The linearised copy has {len(milp.cost):,} columns and {len(milp.row_lower):,} rows.")
        if host.config.host == "highs":
            return self._highs(milp).solve(milp, deadline, start)
        copy = as_pyomo(milp, start)
        results = host.run(copy, deadline, milp._scale)
        answer = answer_of(results, host.accepts_gap)
        if (bound := bound_of(results)) is not None:
            answer = replace(answer, bound=bound - milp._constant)
        if not has_solution(results):
            return answer
        values = results.solution_loader.get_vars()
        return replace(answer, x=np.array([values.get(column) or 0.0 for column in copy.x.values()], float))

    def _highs(self, milp: Milp) -> Highs:
        """HiGHS takes the arrays directly, which is much faster than through a Pyomo model."""
        config = self.host.config
        wanted = {"threads": config.threads, "mip_rel_gap": config.rel_gap, "mip_abs_gap": config.abs_gap}
        options = {name: value for name, value in wanted.items() if value is not None}
        options |= config.solver_options.value()
        if "mip_abs_gap" in options:
            options["mip_abs_gap"] = float(options["mip_abs_gap"]) * milp._scale
        return Highs(options, self.host.log.write, self.host.accepts_gap)
