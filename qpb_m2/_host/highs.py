"""The default host: HiGHS, in this process."""

import threading
from typing import Any

import numpy as np

from qpb_m2._deadline import Deadline
from qpb_m2._errors import HostError
from qpb_m2._milp.milp import Milp
from qpb_m2._model.model import Model
from qpb_m2._result import Result

OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6}

GRACE = 2.0
"""Seconds that HiGHS gets to stop. Some of its phases look at neither the clock nor an interrupt."""


class Highs:
    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        try:
            import highspy
        except ImportError as error:
            raise HostError(f"the host 'highs' needs highspy ({error}); run: pip install highspy") from None

        deadline = Deadline(time_limit)
        milp = model.to_milp()
        if deadline.remaining() == 0:
            return Result("unknown", reason="the time limit was reached")
        highs = highspy.Highs()
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        if _load(highs, milp) == highspy.HighsStatus.kError:
            raise HostError("HiGHS refused the model; a coefficient or a bound may be too large for it")
        highs.setOptionValue("time_limit", deadline.remaining())
        progress = _Progress(highs)
        if not _run(highs, deadline):
            return progress.result(milp)

        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status == known.kInfeasible or (status == known.kUnboundedOrInfeasible and _is_boxed(milp)):
            return Result("infeasible")
        said = highs.modelStatusToString(status).lower()
        if status in (known.kUnbounded, known.kUnboundedOrInfeasible):
            return Result("unknown", reason=f"the model is {said}")
        if status not in (known.kOptimal, known.kTimeLimit):
            raise HostError(f"HiGHS stopped with the status '{said}'")
        is_optimal = status == known.kOptimal
        bound = info.mip_dual_bound if milp.integer.any() else info.objective_function_value if is_optimal else None
        x = highs.getSolution().col_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
        return _result(milp, x, bound, is_optimal)


class _Progress:
    """The latest incumbent, in case HiGHS has to be left behind."""

    def __init__(self, highs: Any) -> None:
        self.x: Any = None
        self.bound: float | None = None
        highs.cbMipImprovingSolution += self._record

    def _record(self, event: Any) -> None:
        self.x, self.bound = np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound

    def result(self, milp: Milp) -> Result:
        return _result(milp, self.x, self.bound, is_optimal=False)


def _result(milp: Milp, x: Any, bound: float | None, is_optimal: bool) -> Result:
    reason = None if is_optimal else "the time limit was reached"
    if x is None:
        return Result("unknown", bound=milp.bound(bound), reason=reason)
    return Result("optimal" if is_optimal else "feasible", milp.assignment(x), bound=milp.bound(bound), reason=reason)


def _is_boxed(milp: Milp) -> bool:
    return bool(np.isfinite(milp.upper - milp.lower).all())


def _load(highs: Any, milp: Milp) -> Any:
    matrix, by_rows, minimise = milp.matrix, 2, 1
    sizes = len(milp.cost), len(milp.row_lower), matrix.nnz
    vectors = milp.cost, milp.lower, milp.upper, milp.row_lower, milp.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    return highs.passModel(*sizes, by_rows, minimise, 0.0, *vectors, *entries, milp.integer.astype(np.int32))


def _run(highs: Any, deadline: Deadline) -> bool:
    """Runs HiGHS in a thread, so that Ctrl-C reaches this one. False if it overran and was told to stop."""
    finished = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    highs.HandleUserInterrupt = True
    threading.Thread(target=work, name="qpb_m2 HiGHS").start()
    try:
        while deadline.remaining() > 0 and not finished.wait(0.05):
            pass
        return finished.wait(GRACE)
    finally:
        if not finished.is_set():
            highs.cancelSolve()
            finished.wait(0.1 if deadline.remaining() == 0 else GRACE)
