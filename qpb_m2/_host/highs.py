"""The default host: HiGHS, in this process."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qpb_m2._base import Deadline, HostError
from qpb_m2._host.linear import Report
from qpb_m2._host.task import Stop, Task
from qpb_m2._milp import Milp, units_of

DEFAULTS = {
    "log_to_console": False,
    "mip_rel_gap": 0.0,
    # On these models the sub-MIP heuristics can take most of the time, and rarely shorten a proof.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

STRICT = {"mip_feasibility_tolerance": 1e-9}

GRACE = 0.5
"""Seconds that HiGHS gets to stop. Some of its phases look at neither the clock nor an interrupt."""


@dataclass(frozen=True)
class Highs:
    options: Mapping[str, Any] = field(default_factory=dict)
    log: Callable[[str], object] | None = None
    accepts_gap: bool = False
    has_absolute_tolerances = True

    def solve(self, milp: Milp, task: Task) -> Report:
        deadline, start, units = task.deadline, task.start, units_of(milp)
        try:
            import highspy
        except ImportError as error:
            raise HostError(f"the host 'highs' needs highspy ({error}); run: pip install highspy") from None

        if deadline.remaining() == 0:
            return Report(stop=Stop.TIME_LIMIT)
        highs = highspy.Highs()
        options = {
            **DEFAULTS,
            **(STRICT if task.problem.is_strict else {}),
            "mip_abs_gap": max(units.step / 2, 1e-6),
            "output_flag": self.log is not None,
            "time_limit": deadline.remaining(),
            **self.options,
        }
        for name, value in options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise HostError(f"HiGHS does not accept the option {name}={value!r}")
        if log := self.log:
            highs.cbLogging += lambda event: log(event.message)
        # A constant costs precision, so HiGHS gets it only to work out a relative gap.
        if (
            _load(highs, milp, units.constant if options["mip_rel_gap"] else 0.0)
            == highspy.HighsStatus.kError
        ):
            raise HostError("HiGHS refused the model; a coefficient or a bound may be too large for it")
        if start is not None and len(given := np.flatnonzero(~np.isnan(start))):
            highs.setSolution(len(given), given.astype(np.int32), start[given])

        progress = _Progress(highs)
        if not _run(highs, deadline):
            return Report(progress.x, progress.bound, Stop.TIME_LIMIT)
        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        said = highs.modelStatusToString(status).lower()
        if status == known.kInfeasible or (status == known.kUnboundedOrInfeasible and _is_boxed(milp)):
            return Report(is_infeasible=True)
        if status == known.kUnbounded:
            return Report(stop=Stop.UNBOUNDED)
        if status == known.kUnboundedOrInfeasible:
            return Report(stop=Stop.INFEASIBLE_OR_UNBOUNDED)
        if "error" in said or status in (known.kNotset, known.kUnknown):
            raise HostError(f"HiGHS stopped with the status '{said}'")
        x = None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            x = np.array(highs.getSolution().col_value)
        bound = info.mip_dual_bound - progress.constant if milp.integer.any() else -np.inf
        if status == known.kTimeLimit:
            return Report(x, bound, Stop.TIME_LIMIT)
        if status != known.kOptimal:
            return Report(x, bound, Stop.WORK_LIMIT if said.endswith("limit reached") else Stop.OTHER, said)
        if not milp.integer.any():
            bound = info.objective_function_value - progress.constant
        return Report(x, bound, Stop.GAP_ACCEPTED if self.accepts_gap else None)


class _Progress:
    """The latest incumbent, in case HiGHS has to be left behind."""

    def __init__(self, highs: Any) -> None:
        self.x: Any = None
        self.bound, self.constant = -np.inf, highs.getObjectiveOffset()[1]
        highs.cbMipImprovingSolution += self._record

    def _record(self, event: Any) -> None:
        self.x, self.bound = (
            np.array(event.data_out.mip_solution),
            event.data_out.mip_dual_bound - self.constant,
        )


def _is_boxed(milp: Milp) -> bool:
    return bool(np.isfinite(milp.upper - milp.lower).all())


def _load(highs: Any, milp: Milp, constant: float) -> Any:
    matrix, by_rows, minimise = milp.matrix, 2, 1
    sizes = len(milp.cost), len(milp.row_lower), matrix.nnz
    vectors = milp.cost, milp.lower, milp.upper, milp.row_lower, milp.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    return highs.passModel(
        *sizes, by_rows, minimise, constant, *vectors, *entries, milp.integer.astype(np.int32)
    )


def _run(highs: Any, deadline: Deadline) -> bool:
    """Runs HiGHS in a thread, so that Ctrl-C reaches this one. False if it overran and was told to stop."""
    finished = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    highs.HandleUserInterrupt = True
    threading.Thread(target=work, name="qpb_m2 HiGHS", daemon=True).start()
    try:
        while deadline.remaining() > 0 and not finished.wait(0.05):
            pass
        return finished.wait(GRACE)
    finally:
        if not finished.is_set():
            highs.cancelSolve()
            finished.wait(GRACE)
