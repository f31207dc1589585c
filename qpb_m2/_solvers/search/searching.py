"""Sets a search up for a program, and runs it here or on threads of its own."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Program
from qpb_m2._problem import Extension
from qpb_m2._reformulate.penalties import Penalties, usual_point
from qpb_m2._solvers.search import kernel
from qpb_m2._solvers.search.landscape import Landscape, landscape_of

ROWS_MATTER = 0.3
"""Once the rows explain this share of the couplings' magnitudes, moves along them are tried."""

MAX_COUPLINGS_BESIDE_ROWS = 1_000_000
"""Single flips are stuck under so many couplings of penalties, and their layout would only take time."""

FLOAT_RANGE = 2.0**16
"""Float32 does if the heaviest column is at most this many typical coefficients, or if it is exact."""


def rows_matter(penalties: Penalties) -> bool:
    return not penalties.program.is_qubo or _explained(penalties) >= ROWS_MATTER


def _explained(penalties: Penalties) -> float:
    total = penalties.program.couplings.extent.total
    return 1 - penalties.found.rest.extent.total / total if total else 0.0


class Searching:
    """Moves along the rows if it is given any, and single flips on a QUBO. False if it can do neither."""

    def __init__(
        self,
        program: Program,
        penalties: Penalties | None,
        extension: Extension | None,
        start: Floats | None,
        seed: int,
        threads: int = 1,
    ) -> None:
        self._program, self._penalties, self._kernel = program, penalties, kernel.Search(threads, seed)
        self._landscapes: list[Landscape | None] = []  # None for the single flips on the program itself
        if start is None:
            is_plain = program.is_qubo and not (penalties and penalties.has_squares)
            start = np.zeros(program.size) if is_plain else np.floor(usual_point(program))
        start = program.rounded(np.nan_to_num(start))

        if (program.lower > program.upper).any():
            return
        if penalties and len((landscape := landscape_of(penalties.recovery, extension)).kept):
            self._add(landscape.program, landscape, landscape.program.rounded(start[landscape.kept]))
            self._landscapes.append(landscape)
        if program.is_qubo and not (
            self._landscapes and len(program.couplings.values) > MAX_COUPLINGS_BESIDE_ROWS
        ):
            self._add(program, None, start)
            self._landscapes.append(None)

    def _add(self, program: Program, landscape: Landscape | None, start: Floats) -> None:
        own, coupled = program.own_extent, program.couplings.extent
        heaviest = float(program.mass_outside_squares().max()) or 1.0
        sample = np.abs(
            np.r_[program.linear, program.couplings.values[:: 1 + len(program.couplings.values) // 1000]]
        )
        typical = np.quantile(sample[sample > 0], 0.1) if sample.any() else 1.0
        is_exact = heaviest < 2**24 * min(own.grid, coupled.grid)
        fits_float = program.binary.all() and (is_exact or heaviest < FLOAT_RANGE * typical)
        scale = math.ldexp(1.0, min(-math.frexp(heaviest)[1], 1000))
        self._kernel.add(program, landscape, start, scale, program.offset, bool(fits_float))

    def __bool__(self) -> bool:
        return bool(self._landscapes)

    def run(self, work: float, deadline: Deadline, threads: int = 1, most: float = math.inf) -> float:
        """Returns a thread's work, in nanoseconds that are counted and not timed, so that a seed fixes it.

        It finishes the run that it is in, unless that takes it beyond `most`.
        """
        return self._kernel.run(work, most, deadline, threads)

    @contextmanager
    def aside(self, deadline: Deadline, threads: int) -> Iterator[None]:
        """Searches on other threads until the context is left. They never need the GIL."""
        run = partial(self._kernel.run_aside, deadline.remaining(), threads)
        thread = threading.Thread(target=run, name="qpb_m2 search", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._kernel.stop(True)
            thread.join()
            self._kernel.stop(False)

    @contextmanager
    def lending_a_thread(self) -> Iterator[None]:
        """One of those that search aside waits until the context is left."""
        self._kernel.pause_first_thread(True)
        try:
            yield
        finally:
            self._kernel.pause_first_thread(False)

    @property
    def landscape(self) -> Landscape | None:
        """None if it has only single flips."""
        return self._landscapes[0]

    def news(self) -> Iterator[Floats]:
        """The best point on each landscape, if it is new. Columns that pay for soft rows are left at 0."""
        for which, landscape in enumerate(self._landscapes):
            if (found := self._kernel.take(which)) is not None:
                yield self._on_all_columns(found, landscape)

    def least_violating(self) -> Floats | None:
        """For a search that has found no feasible point."""
        found = self._kernel.nearest(0)
        return None if found is None else self._on_all_columns(found, self.landscape)

    def _on_all_columns(self, found: Floats, landscape: Landscape | None) -> Floats:
        if not (landscape and self._penalties):
            return found
        full, recovery = np.zeros((1, self._program.size)), self._penalties.recovery
        full[0, landscape.kept] = found
        recovery.fill_slacks(full, recovery.slacks)
        return full[0]
