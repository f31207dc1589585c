"""The default host: HiGHS."""

import queue
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qpb_m2._core import Deadline, HostError
from qpb_m2._reformulate.milp import Milp, units_of
from qpb_m2._solvers.hosts.task import Report, Stop, Task
from qpb_m2._solvers.hosts.workers import can_start_process, in_process, in_thread

DEFAULTS = {"log_to_console": False, "mip_rel_gap": 0.0}

WITH_PRODUCTS = {f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")}
"""Beside a column for each product the sub-MIP heuristics can take most of the time, and rarely shorten a
proof. On rows alone they do."""

STRICT = {"mip_feasibility_tolerance": 1e-9}
"""For a second attempt. It is slower, and so not the default."""

MIN_GAP = 1e-6
"""HiGHS's own default. Where the costs have a step, half of that is enough."""

MAX_THREAD_ENTRIES = 20_000
"""Up to this size HiGHS looks up often enough to be stopped in time, and a new process would double it."""

GRACE = 0.1
"""Seconds after the time limit in which HiGHS may hand over its last bound."""

POLL = 0.05
"""Seconds between looks at the deadline, which another thread may cancel."""


@dataclass(frozen=True)
class Highs:
    options: Mapping[str, Any] = field(default_factory=dict)
    log: Callable[[str], object] | None = None
    accepts_gap: bool = False
    has_absolute_tolerances = True

    def solve(self, milp: Milp, task: Task) -> Report:
        task.deadline.check()
        job = self._job(milp, task)
        is_large = milp.matrix.nnz + len(milp.cost) > MAX_THREAD_ENTRIES
        worker = in_process if is_large and can_start_process() else in_thread
        messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        with worker(job, messages.put):
            heard = self._listen(messages, task, job["constant"])
        x, bound = heard.get("point"), heard.get("bound", -np.inf) - job["constant"]
        if "error" in heard:
            raise HostError(heard["error"])
        if "died" in heard:  # most often by the system's hand, for want of memory
            if x is None:
                raise HostError(f"HiGHS ended abruptly, with the exit status {heard['died']}")
            return Report(x, bound, Stop.OTHER, f"HiGHS ended abruptly, with the exit status {heard['died']}")
        if "end" not in heard:
            return Report(x, bound, Stop.TIME_LIMIT)
        return self._report(milp, Report(x, bound), *heard["end"])

    def _job(self, milp: Milp, task: Task) -> dict[str, Any]:
        units, matrix = units_of(milp), milp.matrix
        # A constant costs precision, so HiGHS gets it only to work out a relative gap.
        constant = units.constant if self.options.get("mip_rel_gap") else 0.0
        options = {
            **DEFAULTS,
            **(WITH_PRODUCTS if units.has_products else {}),
            **(STRICT if task.problem.is_strict else {}),
            "mip_abs_gap": max(units.gap, MIN_GAP),
            "objective_bound": task.cutoff + constant,
            "output_flag": self.log is not None,
            "time_limit": task.deadline.remaining(),
            **self.options,
        }
        vectors = milp.cost, milp.lower, milp.upper, milp.row_lower, milp.row_upper
        starts, columns = (part.astype(np.int32, copy=False) for part in (matrix.indptr, matrix.indices))
        return {
            "options": options,
            "sizes": (len(milp.cost), len(milp.row_lower), matrix.nnz),
            "constant": constant,
            "arrays": (*vectors, starts, columns, matrix.data),
            "integer": milp.integer.astype(np.int32),
            "start": task.start,
        }

    def _listen(
        self, messages: queue.SimpleQueue[tuple[str, Any]], task: Task, constant: float
    ) -> dict[str, Any]:
        """The latest message of each kind, once HiGHS has ended, time is up, or enough is known."""
        heard: dict[str, Any] = {}
        grace, deadline, next_relay = None, task.deadline, Deadline(POLL)
        while not heard.keys() & {"end", "error", "died"}:
            if grace is None and deadline.remaining() == 0:
                grace = Deadline(GRACE)
            if grace and grace.remaining() == 0:
                break
            if task.relay and next_relay.remaining() == 0:
                if task.relay(Report(heard.get("point"), heard.get("bound", -np.inf) - constant)):
                    break
                next_relay = Deadline(POLL)
            try:
                kind, content = messages.get(timeout=min(POLL, (grace or deadline).remaining()))
            except queue.Empty:
                continue
            heard[kind] = content
            if kind == "log" and self.log:
                self.log(content)
        return heard

    def _report(self, milp: Milp, found: Report, status: str, said: str) -> Report:
        is_boxed = np.isfinite(milp.upper - milp.lower).all()
        if status in ("kInfeasible", "kObjectiveBound") or (status == "kUnboundedOrInfeasible" and is_boxed):
            return Report(is_infeasible=True)
        if status == "kUnbounded":
            return Report(stop=Stop.UNBOUNDED)
        if status == "kUnboundedOrInfeasible":
            return Report(stop=Stop.INFEASIBLE_OR_UNBOUNDED)
        if "error" in said or status in ("kNotset", "kUnknown"):
            raise HostError(f"HiGHS stopped with the status '{said}'")
        if status == "kOptimal":
            return found._replace(stop=Stop.GAP_ACCEPTED if self.accepts_gap else None)
        if status == "kTimeLimit":
            return found._replace(stop=Stop.TIME_LIMIT)
        return found._replace(
            stop=Stop.WORK_LIMIT if said.endswith("limit reached") else Stop.OTHER, detail=said
        )
