"""The ways of putting a model to a Pyomo solver, which the pipeline tries in turn."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import HostError, Milp
from qpb_m2._internal import (
    Answer,
    Attempts,
    Highs,
    Report,
    Stop,
    Task,
    hidden_by_tolerances,
    is_linearisable,
    linear_attempts,
    suits_unscaled_host,
    units_of,
    unscaled_answer,
)

from ._conditions import bound_of, has_solution, report_of
from ._copy import as_pyomo
from ._extract import Extracted
from ._families import FAMILIES
from ._hosts import PyomoHost, after_translation

MAX_CONSTANT = 1e4
"""The rounding of a larger decimal in a row comes near the 1e-9 below which a host takes numbers as equal."""

SMALL_COST, LARGE_COST = 2.0**20, 2.0**24
"""From the second on, a cost's rounding comes near a host's tolerance on reduced costs."""

SAME_COST = 1e-12
"""Two solves' sums of one point's costs differ by less than this share."""

SHRINK = 16
"""Large costs are divided by this each time that a host fails on them."""

SECONDS_PER_TERM, SECONDS_PER_ENTRY = 4e-5, 1.5e-5
"""What Pyomo takes to hand a host a term of the user's model, and an entry of a linear one."""


def attempts(host: PyomoHost, extracted: Extracted | None = None) -> Attempts:
    """A host that handles quadratics first gets the user's model, unless it would refuse a variable."""
    if host.config.host is None:
        return Attempts()
    on_copy = linear_attempts(_OnCopy(host))
    if extracted is None or host.family.is_linear or extracted.needs_a_copy:
        return on_copy
    if not is_linearisable(extracted.problem.program):
        return Attempts([_AsGiven(host, extracted, has_copy=False)])
    is_plain = extracted.largest_constant <= MAX_CONSTANT and suits_unscaled_host(extracted.problem)
    return Attempts([_AsGiven(host, extracted, has_copy=True), *on_copy]) if is_plain else on_copy


@dataclass(frozen=True)
class _AsGiven:
    host: PyomoHost
    extracted: Extracted
    has_copy: bool
    takes_remainder = takes_rows = is_parallel = False

    def may_overcome(self, stop: Stop) -> bool:
        return False

    def answers(self, task: Task) -> Generator[Answer, None, None]:
        block, problem, x = self.extracted.block, task.problem, None
        program = problem.program
        terms = (
            len(program.couplings.values) + program.expansion_size() + len(program.constraints.terms.position)
        )
        results = self.host.run(block, after_translation(task.deadline, terms * SECONDS_PER_TERM))
        report = report_of(results, self.host.accepts_gap)
        if report.is_infeasible and self.has_copy and not program.constraints.lattice.is_integral.all():
            report = Report()  # SCIP has said so of an equality in tenths that was off in its 13th digit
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
    is_parallel = False

    @property
    def has_absolute_tolerances(self) -> bool:
        return self.host.family is FAMILIES["highs"]

    def reports(self, milp: Milp, task: Task) -> Iterator[Report]:
        host = self.host
        host.log.line(f"The linearised copy has {len(milp.cost):,} columns and {len(milp.row_lower):,} rows.")
        if host.config.host == "highs":
            return self._highs(units_of(milp).scale).reports(milp, task)
        return iter([self._solve(milp, task)])

    def _solve(self, milp: Milp, task: Task) -> Report:
        host = self.host
        seconds = (milp.matrix.nnz + len(milp.cost)) * SECONDS_PER_ENTRY
        task = task._replace(deadline=after_translation(task.deadline, seconds))
        if (largest := np.abs(milp.cost).max(initial=0)) <= LARGE_COST or self.has_absolute_tolerances:
            return _on_copy(host, milp, task, 1.0)
        # With large costs SCIP now and then fails, or returns a false optimum. So it solves with small ones
        # first, and the large ones only sharpen a bound that this first point does not contradict.
        coarse, shrink = _on_copy(host, milp, task, largest / SMALL_COST), 1.0
        while coarse.x is not None and coarse.stop is None and largest / shrink > LARGE_COST:
            with suppress(HostError):
                fine = _on_copy(host, milp, task, shrink)
                known = milp.cost @ coarse.x + SAME_COST * (np.abs(milp.cost) @ np.abs(coarse.x) + largest)
                if fine.x is not None and fine.stop is None and fine.bound <= known:
                    return fine
                if fine.stop:
                    return coarse._replace(stop=fine.stop, detail=fine.detail)
            shrink *= SHRINK
        return coarse

    def _highs(self, scale: float) -> Highs:
        """HiGHS takes the arrays directly, which is much faster than through a Pyomo model."""
        config = self.host.config
        wanted = {"threads": config.threads, "mip_rel_gap": config.rel_gap, "mip_abs_gap": config.abs_gap}
        options = {name: value for name, value in wanted.items() if value is not None}
        options |= config.solver_options.value()
        if "mip_abs_gap" in options:
            options["mip_abs_gap"] = float(options["mip_abs_gap"]) * scale
        return Highs(options, self.host.log.write, self.host.accepts_gap)


def _on_copy(host: PyomoHost, milp: Milp, task: Task, shrink: float) -> Report:
    """The host gets the costs divided by `shrink`, so its tolerances hide that much more."""
    # A constant costs precision, so the host gets it only to work out a relative gap.
    constant = units_of(milp).constant if host.accepts_gap else 0.0
    copy = as_pyomo(replace(milp, cost=milp.cost / shrink), constant / shrink, task.start)
    results = host.run(copy, task.deadline, units_of(milp).scale / shrink)
    report = report_of(results, host.accepts_gap)
    if has_solution(results):
        values = results.solution_loader.get_vars()
        report = report._replace(x=np.array([values.get(each) or 0.0 for each in copy.x.values()], float))
    if not host.family.resolves(milp):
        return Report(report.x, stop=report.stop or Stop.TOLERANCES, detail=report.detail)
    hidden = (shrink - 1) * hidden_by_tolerances(0 * milp.cost, 0.0, report.x)
    if (bound := bound_of(results)) is not None:
        bound = bound * shrink
    elif report.x is not None and report.stop is None:
        bound = float(milp.cost @ report.x) + constant
    else:
        return report
    return report._replace(bound=bound - constant - hidden - host.family.hidden(milp.cost, bound, report.x))
