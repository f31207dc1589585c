"""The ways of putting a model to a Pyomo solver, which the route tries in turn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import Milp
from qpb_m2._internal import (
    Answer,
    Attempt,
    Highs,
    Report,
    Stop,
    Task,
    is_linearisable,
    linear_attempts,
    suits_unscaled_host,
    units_of,
    unscaled_answer,
)

from ._conditions import bound_of, has_solution, report_of
from ._copy import as_pyomo
from ._extract import Extracted
from ._hosts import PyomoHost, after_translation

MAX_CONSTANT = 1e6
"""The rounding of a larger decimal in a row comes near the 1e-9 below which a host takes numbers as equal."""

LARGE_COST = 2.0**24
"""From here on a cost's rounding comes near a host's tolerance on reduced costs."""

SECONDS_PER_TERM, SECONDS_PER_ENTRY = 4e-5, 1.5e-5
"""What Pyomo takes to hand a host a term of the user's model, and an entry of a linear one."""


def attempts(host: PyomoHost, extracted: Extracted | None = None) -> list[Attempt]:
    """A host that handles quadratics first gets the user's model, unless that has spins, which none knows."""
    if host.config.host is None:
        return []
    on_copy = linear_attempts(_OnCopy(host))
    if extracted is None or host.is_linear or extracted.has_spins:
        return on_copy
    as_given = _AsGiven(host, extracted)
    if not is_linearisable(extracted.problem.program):
        return [as_given]
    is_plain = extracted.largest_constant <= MAX_CONSTANT and suits_unscaled_host(extracted.problem)
    return [as_given, *on_copy] if is_plain else on_copy


@dataclass(frozen=True)
class _AsGiven:
    host: PyomoHost
    extracted: Extracted
    takes_remainder = False

    def may_overcome(self, stop: Stop) -> bool:
        return False

    def answers(self, task: Task) -> Iterator[Answer]:
        block, problem, x = self.extracted.block, task.problem, None
        program = problem.program
        terms = (
            len(program.couplings.values) + program.expansion_size() + len(program.constraints.terms.position)
        )
        results = self.host.run(block, after_translation(task.deadline, terms * SECONDS_PER_TERM))
        report = report_of(results, self.host.accepts_gap)
        if has_solution(results):
            values = results.solution_loader.get_vars()
            x = problem.program.rounded(
                np.array([values.get(each) or 0.0 for each in self.extracted.variables])
            )
        claimed = bound_of(results) if get_objective(block) is not None else 0.0
        if claimed is None and x is not None and report.stop is None:
            claimed = problem.value(x)
        yield unscaled_answer(problem, report._replace(x=x), claimed)


@dataclass(frozen=True)
class _OnCopy:
    host: PyomoHost

    @property
    def has_absolute_tolerances(self) -> bool:
        return "highs" in self.host.name.lower()

    def solve(self, milp: Milp, task: Task) -> Report:
        host, units = self.host, units_of(milp)
        host.log.line(f"The linearised copy has {len(milp.cost):,} columns and {len(milp.row_lower):,} rows.")
        if host.config.host == "highs":
            return self._highs(units.scale).solve(milp, task)
        # A constant costs precision, so the host gets it only to work out a relative gap.
        constant = units.constant if host.accepts_gap else 0.0
        seconds = (milp.matrix.nnz + len(milp.cost)) * SECONDS_PER_ENTRY
        deadline = after_translation(task.deadline, seconds)
        copy = as_pyomo(milp, constant, task.start)
        if np.abs(milp.cost).max(initial=0) > LARGE_COST:
            host = host.for_large_costs()
        results = host.run(copy, deadline, units.scale)
        report = report_of(results, host.accepts_gap)
        if has_solution(results):
            values = results.solution_loader.get_vars()
            report = report._replace(x=np.array([values.get(each) or 0.0 for each in copy.x.values()], float))
        if (bound := bound_of(results)) is not None:
            return report._replace(bound=bound - constant)
        if report.x is not None and report.stop is None:
            return report._replace(bound=float(milp.cost @ report.x))
        return report

    def _highs(self, scale: float) -> Highs:
        """HiGHS takes the arrays directly, which is much faster than through a Pyomo model."""
        config = self.host.config
        wanted = {"threads": config.threads, "mip_rel_gap": config.rel_gap, "mip_abs_gap": config.abs_gap}
        options = {name: value for name, value in wanted.items() if value is not None}
        options |= config.solver_options.value()
        if "mip_abs_gap" in options:
            options["mip_abs_gap"] = float(options["mip_abs_gap"]) * scale
        return Highs(options, self.host.log.write, self.host.accepts_gap)
