"""Outcomes as dimod's sample sets."""

import numbers
from typing import Any

import dimod
import numpy as np

from qpb_m2._internal import Floats, Numbers, Outcome, Problem


def checked_reads(num_reads: Any) -> int:
    if num_reads is None:
        return 1
    if not isinstance(num_reads, numbers.Integral):
        raise TypeError(f"num_reads must be a positive integer, not {num_reads!r}")
    if num_reads < 1:
        raise ValueError(f"num_reads must be a positive integer, not {num_reads!r}")
    return int(num_reads)


def best_state(given: Any, problem: Problem, states: Any) -> Floats | None:
    """The best feasible one of some initial states, or else the best of all."""
    if states is None:
        return None
    if isinstance(states, dimod.SampleSet) and isinstance(given, dimod.BinaryQuadraticModel):
        states = states.change_vartype(given.vartype, inplace=False)
    rows, labels = dimod.as_samples(states)
    points = (problem.encode(dict(zip(labels, row, strict=True))) for row in rows.tolist())
    program = problem.program
    return min(points, key=lambda x: (not program.is_feasible(x), program.energy(x)), default=None)


def info_of(outcome: Outcome) -> dict[str, Any]:
    return {"qpb_m2": {name: getattr(outcome, name) for name in ("status", "method", "bound", "reason")}}


def bqm_samples(bqm: Any, outcome: Outcome, reads: int) -> Any:
    """The outcome's point in `reads` rows, or no rows if it has none."""
    problem = outcome.problem
    assert isinstance(problem.domains, Numbers)
    if outcome.x is None:
        return dimod.SampleSet.from_samples_bqm(
            (np.empty((0, bqm.num_variables), np.int8), bqm.variables), bqm, info=info_of(outcome)
        )
    row = problem.domains.values(outcome.x).astype(np.int8)[None]
    # Where float64 is exact dimod would get the same energy. Elsewhere users compare with dimod's rounding.
    agrees = bqm.dtype == np.float64 and problem.program.roundoff == 0
    energy = outcome.value if agrees else bqm.energies((row, bqm.variables))[0]
    rows = row.repeat(reads, axis=0), bqm.variables
    return dimod.SampleSet.from_samples(
        rows, bqm.vartype, [energy] * reads, info=info_of(outcome), sort_labels=False
    )


def labelled_rows(outcome: Outcome, reads: int) -> tuple[Any, list[Any]]:
    """As `bqm_samples`, for dimod to work out the energies of a DQM or a CQM."""
    problem = outcome.problem
    if outcome.x is None:
        return np.empty((0, len(problem.labels)), int), list(problem.labels)
    values = list(problem.decode(outcome.x).values())
    return np.array([values] * reads, None if values else int), list(problem.labels)
