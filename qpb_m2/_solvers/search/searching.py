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
from qpb_m2._solvers.search.landscape import Landscape, PricedRows, landscape_of

ROWS_MATTER, ROWS_DECIDE = 0.3, 0.9
"""Shares of the couplings' magnitudes that the rows explain. From the first, moves along rows are tried."""

ALONG_ROWS = {False: 1.0, True: 4.0}
"""Their work for each unit that single flips get, by whether the rows decide."""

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
        self._program, self._hidden, self._kernel = program, penalties, kernel.Search(threads, seed)
        self._landscapes: list[Landscape | None] = []  # None for the single flips on the program itself
        if start is None:
            is_plain = program.is_qubo and not (penalties and penalties.has_squares)
            start = np.zeros(program.size) if is_plain else np.floor(usual_point(program))
        start = program.rounded(np.nan_to_num(start))

        if penalties and (landscape := landscape_of(penalties.recovery, extension)) and len(landscape.kept):
            share = ALONG_ROWS[_explained(penalties) >= ROWS_DECIDE]
            self._add(landscape.program, landscape.priced, start[landscape.kept], share)
            self._landscapes.append(landscape)
        if program.is_qubo and not (
            self._landscapes and len(program.couplings.values) > MAX_COUPLINGS_BESIDE_ROWS
        ):
            self._add(program, None, start, 1.0)
            self._landscapes.append(None)

    def _add(self, program: Program, priced: PricedRows | None, start: Floats, share: float) -> None:
        own, coupled = program.own_extent, program.couplings.extent
        heaviest = float(program.mass_outside_squares().max()) or 1.0
        sample = np.abs(
            np.r_[program.linear, program.couplings.values[:: 1 + len(program.couplings.values) // 1000]]
        )
        typical = np.quantile(sample[sample > 0], 0.1) if sample.any() else 1.0
        is_exact = heaviest < 2**24 * min(own.grid, coupled.grid)
        fits_float = program.binary.all() and (is_exact or heaviest < FLOAT_RANGE * typical)
        scale = math.ldexp(1.0, min(-math.frexp(heaviest)[1], 1000))
        self._kernel.add(program, priced, start, scale, bool(fits_float), share)

    def __bool__(self) -> bool:
        return bool(self._landscapes)

    def run(self, work: float, deadline: Deadline, threads: int = 1) -> float:
        """Returns a thread's work, in nanoseconds that are counted and not timed, so that a seed fixes it."""
        return self._kernel.run(work, deadline, threads)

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

    def news(self) -> Iterator[Floats]:
        """The best point on each landscape, if it is new. Columns that pay for soft rows are left at 0."""
        for which, landscape in enumerate(self._landscapes):
            if (found := self._kernel.take(which)) is None:
                continue
            if landscape and self._hidden:
                full = np.zeros((1, self._program.size))
                full[0, landscape.kept] = found
                self._hidden.recovery.fill_slacks(full, self._hidden.recovery.slacks)
                found = full[0]
            yield found
