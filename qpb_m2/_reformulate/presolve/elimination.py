"""Eliminates the variables that have at most one or two neighbours."""

from dataclasses import dataclass

import numpy as np

from qpb_m2._core import Deadline, Indices
from qpb_m2._core.program import Couplings, Program
from qpb_m2._reformulate.presolve import kernel
from qpb_m2._reformulate.presolve.reduction import Reduction, Samples


@dataclass(frozen=True, eq=False)
class Eliminated:
    records: Indices  # see peel.hpp

    def fill(self, samples: Samples) -> None:
        bits = samples.astype(bool, order="C")
        kernel.unpeel(self.records, bits)
        samples[:] = bits


def eliminate(program: Program, deadline: Deadline, *, neighbours: int) -> Reduction | None:
    if program.couplings.degrees().min() > neighbours:
        return None
    records, constant, linear, entries, lost = kernel.peel(program, neighbours, deadline)
    kept = np.delete(np.arange(program.size), records[::4])
    couplings = Couplings.read(program.size, "entries", *entries, program.couplings.precision)[0].take(kept)
    return Reduction(
        Program.qubo(program.offset + constant, linear[kept], couplings), kept, Eliminated(records), lost
    )
