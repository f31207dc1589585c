"""What the keyword `executor` may be."""

from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, runtime_checkable

from qpb_m2._core import ModelError


@runtime_checkable
class DaskClient(Protocol):
    def get_executor(self, **settings: Any) -> Executor: ...


class Workers(NamedTuple):
    executor: Executor
    number: int


def executor_of(given: Any) -> Executor:
    if isinstance(given, DaskClient):
        return given.get_executor(pure=False)  # or Dask would hash each task, to skip repeats
    if not callable(getattr(given, "submit", None)):
        raise ModelError(f"executor must be a Dask Client or a concurrent.futures executor, not {given!r}")
    return given


def workers_of(given: Any, otherwise: int) -> Workers:
    """An `Executor` has no public way to tell its number of workers, so `otherwise` may have to do."""
    executor = executor_of(given)
    number = (
        sum(given.nthreads().values()) if hasattr(given, "nthreads") else getattr(given, "_max_workers", 0)
    )
    return Workers(executor, number or otherwise)
