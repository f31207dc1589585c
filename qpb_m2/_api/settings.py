"""Checks the keywords that the public functions and the adapters share, and makes a plan of them."""

import math
import numbers
from typing import Any

from qpb_m2._api.host import attempts_of
from qpb_m2._core import Deadline, ModelError, checked_threads
from qpb_m2._pipeline import Plan, table
from qpb_m2._solvers.hosts import Gaps
from qpb_m2._solvers.tree import workers_of


def plan_of(
    host: object,
    time_limit: float | None,
    *,
    seed: object = 0,
    threads: object = None,
    rel_gap: object = 0,
    abs_gap: object = 0,
    executor: object = None,
    **fields: Any,
) -> Plan:
    """The clock starts now. `fields` are those of a `Plan`."""
    deadline = Deadline(time_limit)
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
        raise ModelError(f"seed must be an integer from 0 to 2**64 - 1, not {seed!r}")
    gaps = Gaps(_checked_gap("rel_gap", rel_gap), _checked_gap("abs_gap", abs_gap))
    fields |= {"seed": int(seed), "threads": checked_threads(threads), "gaps": gaps}
    if executor is not None:
        fields["workers"] = workers_of(executor, fields["threads"])
    return Plan(table.STAGES, attempts_of(host), deadline, **fields)


def _checked_gap(name: str, gap: object) -> float:
    if gap is None:
        return 0.0
    if not (isinstance(gap, int | float | numbers.Real) and 0 <= float(gap) < math.inf):
        raise ModelError(f"{name} must be a finite number, at least 0; not {gap!r}")
    return float(gap)
