"""Splits a MILP in two: the points that pay no heavy penalty, and those that do.

The first half is the model that the user meant, with hard rows, which a solver takes far better.
The second half's linear relaxation usually shows that it holds nothing as good.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._reformulate.milp.milp import Milp

HEAVY = 0.25
"""A penalty is heavy if its least miss costs this share of the largest other cost."""


def heavy_columns(cost: Floats, prices: Floats) -> Mask:
    return prices > HEAVY * np.abs(cost[prices == 0]).max(initial=0)


def keeping_rows(milp: Milp, heavy: Mask) -> Milp:
    return replace(milp, upper=np.where(heavy, 0.0, milp.upper), cost=np.where(heavy, 0.0, milp.cost))


def breaking_a_row(milp: Milp, heavy: Mask) -> Milp:
    """A miss is at least one level."""
    return replace(
        milp,
        matrix=sp.vstack([milp.matrix, sp.csr_array(heavy[None].astype(float))], format="csr"),
        row_lower=np.r_[milp.row_lower, 1],
        row_upper=np.r_[milp.row_upper, np.inf],
    )


def relaxed(milp: Milp) -> Milp:
    return replace(milp, integer=np.zeros_like(milp.integer))
