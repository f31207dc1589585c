"""HiGHS, on a linear job or on the rounds of one LP."""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from qpb_m2._solvers.drivers.driver import Driver, Failure
from qpb_m2._solvers.drivers.job import Array, Condition, Job, LpRound, Termination

WITH_PRODUCTS = {f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")}
"""Beside a column for each product the sub-MIP heuristics can take most of the time, and rarely shorten a
proof. On rows alone they do."""

STRICT = {"mip_feasibility_tolerance": 1e-9}
"""For a second attempt. It is slower, and so not the default."""

MIN_GAP, START_NODES = 1e-6, 500
"""HiGHS's own defaults, for the absolute gap and for completing a start."""

BY_ROWS, MINIMISE = 2, 1
"""highspy's codes for a matrix's layout and an objective's sense."""

CONDITIONS = {
    "kOptimal": Condition.DONE,
    "kInfeasible": Condition.INFEASIBLE,
    "kObjectiveBound": Condition.INFEASIBLE,
    "kUnbounded": Condition.UNBOUNDED,
    "kUnboundedOrInfeasible": Condition.INFEASIBLE_OR_UNBOUNDED,
    "kTimeLimit": Condition.TIME_LIMIT,
    "kInterrupt": Condition.INTERRUPTED,
}


class Solver(Driver):
    _highs: Any = None
    _is_whole = False  # whether HiGHS is at work on the whole model, so that its bound is about that

    def solve(self, request: Job | LpRound) -> Termination:
        highs = self._highs or self._opened()
        self._prepare(*(request if isinstance(request, LpRound) else _as_round(request)))
        is_mip = isinstance(request, Job) and request.form.integer.any()
        if isinstance(request, Job) and request.start is not None:
            given = np.flatnonzero(~np.isnan(request.start) & request.form.integer[: len(request.start)])
            if len(given):
                self._complete(given.astype(np.int32), request.start[given])
        self._is_whole = True
        highs.run()

        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self.send(("x", np.array(solution.col_value)))
        if info.mip_node_count >= 0:  # an option can make HiGHS solve only the LP, and leave this bound at 0
            self.send(("bound", info.mip_dual_bound))
        elif not is_mip and status == highspy.HighsModelStatus.kOptimal:
            self.send(("bound", info.objective_function_value))
            self.send(("duals", np.array(solution.row_dual)))
        words = highs.modelStatusToString(status).lower()
        if isinstance(request, Job) and (
            status.name.endswith("Error") or status.name in ("kNotset", "kUnknown")
        ):
            raise Failure(f"HiGHS stopped with the status '{words}'")
        other = Condition.WORK_LIMIT if words.endswith("limit reached") else Condition.OTHER
        return Termination(CONDITIONS.get(status.name, other), words)

    def _prepare(self, calls: list[tuple[Any, ...]], options: Mapping[str, Any]) -> None:
        highs, refused = self._highs, highspy.HighsStatus.kError
        for name, value in {"time_limit": highs.getRunTime() + self.remaining(), **options}.items():
            if highs.setOptionValue(name, value) == refused:
                raise self.refusal(name, value)
        for method, *arguments in calls:
            if getattr(highs, method)(*arguments) == refused:
                raise Failure("HiGHS refused the model; a coefficient or a bound may be too large for it")

    def _complete(self, columns: Array, values: Array) -> None:
        """Makes a feasible start from some columns' values, if it can.

        HiGHS would do so itself, but would report the bound with those columns fixed as the model's own.
        """
        highs, count, self._is_whole = self._highs, len(columns), False
        lower, upper = highs.getCols(count, columns)[3:5]
        nodes, values = highs.getOptionValue("mip_max_nodes")[1], values.clip(lower, upper).round()
        highs.changeColsBounds(count, columns, values, values)
        highs.setOptionValue("mip_max_nodes", min(nodes, START_NODES))
        highs.run()
        solution, is_feasible = highs.getSolution(), highs.getInfo().num_primal_infeasibilities == 0
        highs.changeColsBounds(count, columns, lower, upper)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.clearSolver()
        if solution.value_valid and is_feasible:
            highs.setSolution(solution)

    def _opened(self) -> Any:
        def look_up(event: Any) -> None:
            if self.is_stopped:
                event.interrupt()

        def send_bound(event: Any) -> None:
            if self._is_whole:
                self.send_interim_bound(event.data_out.mip_dual_bound)
            look_up(event)

        highs = self._highs = highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging += lambda event: self.send(("log", event.message))
        highs.cbMipImprovingSolution += lambda event: self.send(("x", event.data_out.mip_solution.copy()))
        highs.cbMipInterrupt += send_bound
        highs.cbSimplexInterrupt += look_up
        highs.cbIpmInterrupt += look_up
        return highs

    def close(self) -> None:
        if self._highs:
            self._highs.clear()  # or its memory would wait for the next garbage collection
        self._highs = None


def _as_round(job: Job) -> LpRound:
    form, settings = job.form, job.settings
    options = {
        **(WITH_PRODUCTS if settings.is_linearised else {}),
        **(STRICT if settings.is_strict else {}),
        "threads": settings.threads,
        "mip_rel_gap": settings.rel_gap,
        "mip_abs_gap": max(settings.abs_gap, settings.harmless_gap, MIN_GAP),
        "objective_bound": settings.cutoff,
        "output_flag": settings.is_logged,
        **settings.options,
    }
    starts, columns, values = form.matrix
    layout = len(form.cost), len(form.row_lower), len(values), BY_ROWS, MINIMISE, form.constant
    vectors = form.cost, form.lower, form.upper, form.row_lower, form.row_upper
    starts, columns, integer = (part.astype(np.int32, copy=False) for part in (starts, columns, form.integer))
    return LpRound([("passModel", *layout, *vectors, starts, columns, values, integer)], options)
