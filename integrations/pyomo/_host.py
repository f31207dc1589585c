"""A Pyomo solver as the pipeline's host."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import Milp
from qpb_m2._internal import Attempts, Report, Task, external_attempts, highs_attempts
from qpb_m2._solvers.drivers.pyomo import PyomoHost, after_translation, as_pyomo

from ._conditions import bound_of, has_solution, report_of
from ._extract import Extracted

SECONDS_PER_TERM, SECONDS_PER_ENTRY = 4e-5, 1.5e-5
"""What Pyomo takes to hand a host a term of the user's model, and an entry of a linear one."""


def attempts(host: PyomoHost, extracted: Extracted | None = None) -> Attempts:
    """A host that handles quadratics can take the user's model, unless it would refuse a variable."""
    config = host.config
    if config.host is None:
        return Attempts()
    if config.host == "highs":  # it takes the arrays directly, which is much faster than through Pyomo
        gaps = {"mip_rel_gap": config.rel_gap, "mip_abs_gap": config.abs_gap}
        options = {name: gap for name, gap in gaps.items() if gap is not None} | config.solver_options.value()
        return highs_attempts(options, host.log.write, host.accepts_gap)
    solver = _Translator(
        host, extracted, host.family.mark, host.family.is_parallel, host.accepts_gap, host.options
    )
    if extracted is None or host.family.is_linear or extracted.needs_a_copy:
        return external_attempts(solver, None)
    return external_attempts(solver, extracted.problem, extracted.largest_constant)


@dataclass
class _Translator:
    host: PyomoHost
    extracted: Extracted | None
    family: str
    is_parallel: bool
    accepts_gap: bool
    options: dict[str, Any]

    def solve_original(self, task: Task) -> Report:
        assert self.extracted
        block, program = self.extracted.block, task.problem.program
        terms = (
            len(program.couplings.values) + program.expansion_size() + len(program.constraints.terms.position)
        )
        results = self.host.run(
            block, after_translation(task.deadline, terms * SECONDS_PER_TERM), task.threads
        )
        report = self._report(results, self.extracted.variables, task.problem.sign)
        return report._replace(bound=0.0) if get_objective(block) is None else report

    def solve_copy(self, milp: Milp, constant: float, scale: float, task: Task) -> Report:
        self.host.log.line(
            f"The linearised copy has {len(milp.cost):,} columns and {len(milp.row_lower):,} rows."
        )
        deadline = after_translation(task.deadline, (milp.matrix.nnz + len(milp.cost)) * SECONDS_PER_ENTRY)
        copy = as_pyomo(milp, constant, task.start)
        return self._report(self.host.run(copy, deadline, task.threads, scale), list(copy.x.values()), 1.0)

    def _report(self, results: Any, variables: list[Any], sign: float) -> Report:
        x, bound = None, bound_of(results)
        if has_solution(results):
            values = results.solution_loader.get_vars()
            x = np.array([values.get(each) or 0.0 for each in variables], float)
        return report_of(results, self.accepts_gap)._replace(
            x=x, bound=-math.inf if bound is None else sign * bound
        )
