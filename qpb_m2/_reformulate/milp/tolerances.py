"""What a floating-point solver can get wrong. The figures are the defaults of HiGHS, SCIP and Gurobi."""

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import ROUNDOFF

PRUNING = 2e-6
"""A branch is dropped if it cannot gain 1e-6, and the solve ends at a gap of another 1e-6."""

DUAL = 1e-7
"""A reduced cost may have the wrong sign by this much, which hides as much for each unit of its column."""

FAINT = 10 * DUAL
"""A smaller cost may not move its column at all, since a solver scales the columns before it looks."""

ROUNDINGS = 3
"""A solver's objective is taken to be good to this many roundoffs of the magnitudes of its terms."""

MAX_ROW_RANGE = 2.0**36
"""Solvers drop coefficients under 1e-9, and rows are scaled to keep their largest under 2**21."""


def hidden_by_tolerances(cost: Floats, claimed: float, x: Floats | None) -> float:
    """How much better than a solver's bound the optimum may be. Without a solution, all terms count."""
    sizes = np.abs(cost)
    if x is None:
        moved, active = len(cost), max(sizes.sum(), abs(claimed))
    else:
        moved, active = np.maximum(np.abs(x), 1).sum(), max(sizes @ np.abs(x), sizes.max(initial=0))
    return float(PRUNING + DUAL * moved + ROUNDINGS * ROUNDOFF * active)


def overlooked(cost: Floats, widths: Floats) -> float:
    """What a solver may miss by taking costs near its tolerance for 0, over their columns' whole ranges."""
    is_faint = (cost != 0) & (np.abs(cost) < FAINT)
    return float(np.minimum(np.abs(cost), DUAL)[is_faint] @ widths[is_faint])
