"""The default host: HiGHS, in this process."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qpb_m2._base import TIME_LIMIT, Deadline, HostError
from qpb_m2._milp import Milp
from qpb_m2._model import Model, Result
from qpb_m2._native import Floats

DEFAULTS = {
    "log_to_console": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-6,
    # On these models the sub-MIP heuristics can take most of the time, and rarely shorten a proof.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

GRACE = 0.5
"""Seconds that HiGHS gets to stop. Some of its phases look at neither the clock nor an interrupt."""


@dataclass(frozen=True)
class Highs:
    options: Mapping[str, Any] = field(default_factory=dict)
    log: Callable[[str], object] | None = None

    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        deadline = Deadline(time_limit)
        return self.solve_milp(model.to_milp(), deadline)

    def solve_milp(self, milp: Milp, deadline: Deadline, start: Floats | None = None) -> Result:
        """`start` holds values for the first columns, and NaN where there is none."""
        try:
            import highspy
        except ImportError as error:
            raise HostError(f"the host 'highs' needs highspy ({error}); run: pip install highspy") from None

        if deadline.remaining() == 0:
            return Result("unknown", reason=TIME_LIMIT)
        highs = highspy.Highs()
        options = {
            **DEFAULTS,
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
            _load(highs, milp, milp._constant if options["mip_rel_gap"] else 0.0)
            == highspy.HighsStatus.kError
        ):
            raise HostError("HiGHS refused the model; a coefficient or a bound may be too large for it")
        if start is not None and len(given := np.flatnonzero(~np.isnan(start))):
            highs.setSolution(len(given), given.astype(np.int32), start[given])

        progress = _Progress(highs)
        if not _run(highs, deadline):
            return _result(milp, progress.x, progress.bound, TIME_LIMIT)
        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        said = highs.modelStatusToString(status).lower()
        if status == known.kInfeasible or (status == known.kUnboundedOrInfeasible and _is_boxed(milp)):
            return Result("infeasible")
        if status in (known.kUnbounded, known.kUnboundedOrInfeasible):
            return Result("unknown", reason=f"the model is {said}")
        if "error" in said or status in (known.kNotset, known.kUnknown):
            raise HostError(f"HiGHS stopped with the status '{said}'")
        reason = {known.kOptimal: None, known.kTimeLimit: TIME_LIMIT}.get(status, said)
        bound = (
            info.mip_dual_bound
            if milp.integer.any()
            else -np.inf
            if reason
            else info.objective_function_value
        )
        x = (
            highs.getSolution().col_value
            if info.primal_solution_status == highspy.kSolutionStatusFeasible
            else None
        )
        return _result(milp, x, bound - progress.constant, reason)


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


def _result(milp: Milp, x: Any, bound: float, reason: str | None) -> Result:
    if x is None:
        return Result("unknown", bound=milp.bound(bound), reason=reason)
    return Result(
        "feasible" if reason else "optimal", milp.assignment(x), bound=milp.bound(bound), reason=reason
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
