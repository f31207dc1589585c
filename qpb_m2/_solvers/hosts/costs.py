"""Puts a MILP to a solver in units that it can be trusted with."""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from qpb_m2._core import HostError
from qpb_m2._reformulate.milp import Milp, hidden_by_tolerances, overlooked, units_of
from qpb_m2._solvers.drivers import Form
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Report, Stop, Task
from qpb_m2._solvers.hosts.trust import rounded_to_a_unit

SMALL_COST, LARGE_COST = 2.0**20, 2.0**24
"""From the second on, a cost's rounding comes near a host's tolerance on reduced costs."""

SAME_COST = 1e-12
"""Two solves' sums of one point's costs differ by less than this share."""

SHRINK = 16
"""Large costs are divided by this each time that a host fails on them."""


def milp_reports(solver: Solver, milp: Milp, task: Task) -> Iterator[Report]:
    """Any number of interim ones, and then one that is not."""
    largest = np.abs(milp.cost).max(initial=0)
    if largest <= LARGE_COST or solver.tolerances.are_absolute:
        yield (yield from _solved(solver, milp, task, 1.0))
    else:
        yield (yield from _coarse_then_fine(solver, milp, task, largest))


def _coarse_then_fine(
    solver: Solver, milp: Milp, task: Task, largest: float
) -> Generator[Report, None, Report]:
    """With large costs SCIP now and then fails, or returns a false optimum. So it solves with small ones
    first, and the large ones only sharpen a bound that this first point does not contradict.
    """
    coarse, shrink = (yield from _solved(solver, milp, task, largest / SMALL_COST)), 1.0
    if coarse.x is not None and coarse.stop is None:
        yield coarse._replace(is_interim=True)
    while coarse.x is not None and coarse.stop is None and largest / shrink > LARGE_COST:
        with suppress(HostError, TimeoutError):
            fine = yield from _solved(solver, milp, task, shrink, is_shown=False)
            known = milp.cost @ coarse.x + SAME_COST * (np.abs(milp.cost) @ np.abs(coarse.x) + largest)
            if fine.x is not None and fine.stop is None and fine.bound <= known:
                return fine
            if fine.stop:
                return coarse._replace(stop=fine.stop, detail=fine.detail)
        shrink *= SHRINK
    return coarse


def _solved(
    solver: Solver, milp: Milp, task: Task, shrink: float, is_shown: bool = True
) -> Generator[Report, None, Report]:
    """Yields the interim reports, and returns the last. The solver gets the costs divided by `shrink`."""
    units, matrix, is_resolved = units_of(milp), milp.matrix, solver.tolerances.resolve(milp)
    rows = (matrix.indptr, matrix.indices, matrix.data), milp.row_lower, milp.row_upper
    form = Form(
        milp.cost / shrink, milp.lower, milp.upper, milp.integer, *rows, constant=units.constant / shrink
    )
    settings = solver.settings(task, units.scale / shrink)._replace(
        harmless_gap=units.gap / shrink, is_linearised=units.has_products
    )
    lost = 0.0 if solver.tolerances.are_absolute else rounded_to_a_unit(form.cost, form.upper - form.lower)
    for report in solver.reports(form, task._replace(cutoff=task.cutoff / shrink + lost), settings):
        if report.bound == -math.inf and report.x is not None and report.stop is None and solver.pyomo:
            report = report._replace(bound=float(form.cost @ report.x))  # some of Pyomo's solvers give none
        report = report._replace(bound=report.bound - lost)
        if report.is_interim and is_shown and is_resolved:
            yield _enlarged(solver, milp, report, shrink)
        elif report.is_interim:
            yield Report(is_interim=True)
    if not is_resolved:
        return Report(report.x, stop=report.stop or Stop.TOLERANCES, detail=report.detail)
    return _enlarged(solver, milp, report, shrink)


def _enlarged(solver: Solver, milp: Milp, report: Report, shrink: float) -> Report:
    """In the MILP's own units, where the solver's tolerances hide `shrink` times as much."""
    if (bound := report.bound * shrink) == -math.inf or (shrink == 1 and solver.tolerances.are_absolute):
        return report
    hidden = (shrink - 1) * hidden_by_tolerances(0 * milp.cost, 0.0, report.x)
    hidden += shrink * overlooked(milp.cost / shrink, milp.upper - milp.lower) if shrink > 1 else 0.0
    return report._replace(bound=bound - hidden - solver.tolerances.hidden(milp.cost, bound, report.x))
