"""What is known of each family of Pyomo solvers."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from qpb_m2 import Milp
from qpb_m2._internal import Floats


class Options(NamedTuple):
    """A solver's own names for our settings. Pyomo's older interfaces take them in no other way."""

    time_limit: str | None = None  # None where Pyomo's `timelimit` reaches it
    rel_gap: str | None = None
    abs_gap: str | None = None
    threads: str | None = None


class Family(NamedTuple):
    mark: str  # a pattern in a solver's name, or in the names of its classes
    install: str = "install it"
    is_linear: bool = False  # whether it takes no integer model with quadratic terms
    options: Options = Options()
    counts_whole_seconds: bool = False
    pruning: float = 0.0  # it takes points for equally good whose values differ by this share
    dual_share: float = 0.0  # its tolerance on reduced costs, as a share of the largest cost
    widest_row: float = math.inf  # beyond this range of coefficients it can take a feasible LP for infeasible

    def resolves(self, milp: Milp) -> bool:
        """Whether its bound, and its word that there is no point, can be believed."""
        if self.widest_row == math.inf:
            return True
        rows = abs(milp.matrix)
        rows.eliminate_zeros()
        starts = rows.indptr[:-1][np.diff(rows.indptr) > 0]
        largest, least = (extreme.reduceat(rows.data, starts) for extreme in (np.maximum, np.minimum))
        return bool((largest <= self.widest_row * least).all())

    def hidden(self, cost: Floats, bound: float, x: Floats | None) -> float:
        """What its relative tolerances can hide, beyond the absolute ones that every host is allowed."""
        moved = len(cost) if x is None else np.maximum(np.abs(x), 1).sum()
        return float(self.pruning * (1 + abs(bound)) + self.dual_share * np.abs(cost).max(initial=0) * moved)


GUROBI = Options("TimeLimit", "MIPGap", "MIPGapAbs", "Threads")

FAMILIES = {
    "highs": Family(
        "highs", "run `pip install highspy`", True, Options(None, "mip_rel_gap", "mip_abs_gap", "threads")
    ),
    "scip": Family(
        "scip", "run `pip install pyscipopt`", False, Options(None, "limits/gap", "limits/absgap")
    ),
    "linear gurobi": Family(
        r"gurobi_direct_v2|^(?!.*minlp).*contrib\S*\.gurobidirect\b",
        "run `pip install gurobipy`",
        True,
        GUROBI,
    ),
    "gurobi": Family("gurobi", "run `pip install gurobipy`", False, GUROBI),
    "glpk": Family(
        "glpk",
        "install glpsol",
        True,
        Options(rel_gap="mipgap"),
        counts_whole_seconds=True,
        pruning=1e-7,
        dual_share=1e-9,
        widest_row=2.0**14,
    ),
    "cbc": Family("cbc", "install cbc", True, Options(None, "ratioGap", "allowableGap", "threads")),
    "lp_solve": Family("lp_?solve", is_linear=True, counts_whole_seconds=True),
    "cplex": Family("cplex", "run `pip install cplex`", counts_whole_seconds=True),
    "xpress": Family("xpress", "run `pip install xpress`", counts_whole_seconds=True),
    "other": Family("", counts_whole_seconds=True),
}
"""The first that fits a solver is its family."""

OLDER_INTERFACES = ("gurobi_direct",)
"""Both of Pyomo's factories have these names, and only the older one's solver takes quadratic terms."""


def class_path(solver: Any) -> str:
    return " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(solver).__mro__[:-1]).lower()


def family_of(host: Any) -> Family:
    """Of a solver or its name."""
    described = (
        host.lower() if isinstance(host, str) else f"{getattr(host, 'name', '')} {class_path(host)}".lower()
    )
    return next(family for family in FAMILIES.values() if re.search(family.mark, described))
