"""Whether a host's model is worth building, judged by the entries that its matrix will have."""

import os
from contextlib import suppress
from pathlib import Path

from qpb_m2._core import Deadline, ModelError

BYTES_PER_ENTRY = 1400
"""The peaks of building a MILP and of HiGHS's first half minute on it, measured on a dense QUBO."""

SECONDS_PER_ENTRY = 1e-6
"""HiGHS needs longer than this before its first LP, and building the model takes a fraction of it."""

MEMORY_SHARE = 0.5
"""Of the machine's memory, or the container's. The rest is left to the user and to the search tree."""

ASSUMED_MEMORY = 16 * 2**30
"""Where the system does not say."""

SMALL = 100_000
"""So few entries fit any machine, and are built in no time."""

NO_TIME = "the time limit leaves the host too little to read a model of this size"


class TooLarge(ModelError):
    """The message finishes a sentence for the user."""


def memory_budget() -> float:
    memory = ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            memory = min(memory, int(Path("/sys/fs/cgroup", limit).read_text()))
    return MEMORY_SHARE * memory


def require_room(entries: float, deadline: Deadline) -> None:
    """Raises TooLarge, or TimeoutError if the host could not so much as read the model in time."""
    deadline.check()
    if entries <= SMALL:
        return
    needed, budget = entries * BYTES_PER_ENTRY / 2**30, memory_budget() / 2**30
    too_large = (
        f"the host's model would need about {needed:,.1f} GiB of memory, and the budget is {budget:,.1f} GiB"
    )
    if deadline.remaining() <= entries * SECONDS_PER_ENTRY:
        raise TimeoutError(f"{NO_TIME}; besides, {too_large}" if needed > budget else NO_TIME)
    if needed > budget:
        raise TooLarge(too_large)
