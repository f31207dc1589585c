"""The default host: HiGHS."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qpb_m2._core import HostError
from qpb_m2._reformulate.milp import Milp, units_of
from qpb_m2._solvers.hosts.linear import MilpSolver, linear_attempts
from qpb_m2._solvers.hosts.task import Attempts, Report, Stop, Task
from qpb_m2._solvers.hosts.trust import under_options
from qpb_m2._solvers.workers import Request, Session

WITH_PRODUCTS = {f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")}
"""Beside a column for each product the sub-MIP heuristics can take most of the time, and rarely shorten a
proof. On rows alone they do."""

STRICT = {"mip_feasibility_tolerance": 1e-9}
"""For a second attempt. It is slower, and so not the default."""

MIN_GAP = 1e-6
"""HiGHS's own default. Where the costs have a step, half of that is enough."""

BY_ROWS, MINIMISE = 2, 1
"""highspy's codes for a matrix's layout and an objective's sense."""


def highs_attempts(
    options: Mapping[str, Any], log: Callable[[str], object] | None = None, accepts_gap: bool = False
) -> Attempts:
    """The options are HiGHS's own, with `mip_abs_gap` in the user's units."""
    highs = _Highs(options, log, accepts_gap, is_parallel=options.get("parallel") == "on")
    return linear_attempts(MilpSolver(highs.reports, True, highs.is_parallel))


@dataclass(frozen=True)
class _Highs:
    options: Mapping[str, Any]
    log: Callable[[str], object] | None
    accepts_gap: bool
    is_parallel: bool

    def reports(self, milp: Milp, task: Task) -> Iterator[Report]:
        # A constant costs precision, so HiGHS gets it only to work out a relative gap.
        constant = units_of(milp).constant if self.options.get("mip_rel_gap") else 0.0
        with Session(task.deadline, self.log) as session:
            for reading in session.run(self._request(milp, task, constant)):
                found = Report(reading.x, reading.bound, is_interim=not reading.status)
                report = self._ended(milp, found, *reading.status) if reading.status else found
                report = under_options(report, self.options)
                yield report._replace(bound=report.bound - constant)

    def _request(self, milp: Milp, task: Task, constant: float) -> Request:
        units, matrix = units_of(milp), milp.matrix
        options = {
            **(WITH_PRODUCTS if units.has_products else {}),
            **(STRICT if task.problem.is_strict else {}),
            "threads": task.threads if self.is_parallel else 1,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": max(units.gap, MIN_GAP),
            "objective_bound": task.cutoff + constant,
            "output_flag": self.log is not None,
            **self.options,
        }
        for name, value in self.options.items():
            if name == "mip_abs_gap":
                options[name] = float(value) * units.scale
            if name.endswith("_file") and isinstance(value, str) and value:
                options[name] = os.path.abspath(value)  # the worker may have started in another folder
        layout = len(milp.cost), len(milp.row_lower), matrix.nnz, BY_ROWS, MINIMISE, constant
        vectors = milp.cost, milp.lower, milp.upper, milp.row_lower, milp.row_upper
        starts, columns, integer = (
            part.astype(np.int32, copy=False) for part in (matrix.indptr, matrix.indices, milp.integer)
        )
        values = np.empty(0) if task.start is None else task.start
        given = np.flatnonzero(~np.isnan(values) & milp.integer[: len(values)]).astype(np.int32)
        return Request(
            [("passModel", *layout, *vectors, starts, columns, matrix.data, integer)],
            options,
            (given, values[given]) if len(given) else None,
            bool(milp.integer.any()),
        )

    def _ended(self, milp: Milp, found: Report, status: str, said: str) -> Report:
        is_boxed = np.isfinite(milp.upper - milp.lower).all()
        if status in ("kInfeasible", "kObjectiveBound") or (status == "kUnboundedOrInfeasible" and is_boxed):
            return Report(is_infeasible=True)
        if status == "kUnbounded":
            return Report(stop=Stop.UNBOUNDED)
        if status == "kUnboundedOrInfeasible":
            return Report(stop=Stop.INFEASIBLE_OR_UNBOUNDED)
        if status == "died" and found.x is None:
            raise HostError(said)
        if status.endswith("Error") or status in ("kNotset", "kUnknown"):
            raise HostError(f"HiGHS stopped with the status '{said}'")
        if status == "kOptimal":
            return found._replace(stop=Stop.GAP_ACCEPTED if self.accepts_gap else None)
        if status == "kTimeLimit":
            return found._replace(stop=Stop.TIME_LIMIT)
        return found._replace(
            stop=Stop.WORK_LIMIT if said.endswith("limit reached") else Stop.OTHER, detail=said
        )
