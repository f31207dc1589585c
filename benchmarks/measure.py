"""Timing, memory and tables."""

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dimod
import scipy.sparse as sp
from dwave.samplers import SimulatedAnnealingSampler

from qpb_m2 import Model, Result, solve


def timed(work: Callable[[], Any], runs: int = 5, budget: float = 8.0) -> tuple[float, Any]:
    """The median time of some runs, and the last answer. Slow work is run fewer times, and at least once."""
    times: list[float] = []
    while len(times) < runs and sum(times) < budget:
        answer = None  # so that two large answers are never alive at once
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), answer


def by_flow(matrix: sp.sparray, offset: float = 0.0) -> Result:
    """What the targets time: `from_qubo` plus `solve`, which includes the certificate's check."""
    result = solve(Model.from_qubo(matrix, offset), host=None)
    if result.method != "flow":
        raise RuntimeError(f"not solved by flow: {result}")
    return result


def bqm_of(matrix: sp.sparray, offset: float = 0.0) -> dimod.BQM:
    upper = sp.triu(matrix + matrix.T, 1).tocoo()
    return dimod.BQM.from_numpy_vectors(
        matrix.diagonal(), (upper.row, upper.col, upper.data), offset, "BINARY"
    )


def annealing_read(bqm: dimod.BQM) -> float:
    return timed(lambda: SimulatedAnnealingSampler().sample(bqm, seed=0), runs=3, budget=3)[0]


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def added_memory(work: Callable[[], Any]) -> tuple[int, Any]:
    """The peak of the resident memory that some work adds, and its answer. Linux only."""

    def status(field: str) -> int:
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, answer = status("VmRSS"), work()
    return status("VmHWM") - before, answer


def _memory_added(matrix: sp.sparray) -> int:
    return added_memory(lambda: by_flow(matrix))[0]


def peak_memory(matrix: sp.csr_array) -> float | None:
    """The peak resident memory of a solve and its input, over the input's arrays. Linux only."""
    if not Path("/proc/self/clear_refs").exists():
        return None
    return 1 + in_new_process(_memory_added, matrix) / (
        matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    )


def seconds(value: float | None) -> str:
    if value is None:
        return "–"
    unit, size = ("s", 1) if value >= 0.9995 else ("ms", 1e-3) if value >= 0.9995e-3 else ("µs", 1e-6)
    return f"{value / size:.3g} {unit}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints Markdown, a row as soon as it is measured."""

    def line(cells: Sequence[Any]) -> None:
        shown = (
            "–"
            if c is None
            else f"{c:.3g}"
            if isinstance(c, float)
            else f"{c:,}"
            if isinstance(c, int)
            else c
            for c in cells
        )
        print("| " + " | ".join(shown) + " |", flush=True)

    print(f"\n### {title}\n")
    line(header)
    line(["---"] * len(header))
    for row in rows:
        line(row)
