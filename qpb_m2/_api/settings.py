"""Checks the keywords that the public functions and the adapters share, and makes a plan of them."""

import numbers
from typing import Any

from qpb_m2._api.host import attempts_of
from qpb_m2._core import Deadline, ModelError, checked_threads
from qpb_m2._pipeline import Plan, table


def plan_of(
    host: object, time_limit: float | None, *, seed: object = 0, threads: object = None, **fields: Any
) -> Plan:
    """The clock starts now. `fields` are those of a `Plan`."""
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
        raise ModelError(f"seed must be an integer from 0 to 2**64 - 1, not {seed!r}")
    fields |= {"seed": int(seed), "threads": checked_threads(threads)}
    deadline = Deadline(time_limit)
    return Plan(table.STAGES, attempts_of(host), deadline, **fields)
