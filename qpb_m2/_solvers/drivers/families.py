"""What is known of each family of solvers."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple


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
    is_parallel: bool = True  # whether it branches on several threads


GUROBI = Options("TimeLimit", "MIPGap", "MIPGapAbs", "Threads")

FAMILIES = {
    "highs": Family(
        "highs",
        "run `pip install highspy`",
        True,
        Options(None, "mip_rel_gap", "mip_abs_gap", "threads"),
        is_parallel=False,
    ),
    "scip": Family(
        "scip",
        "run `pip install pyscipopt`",
        False,
        Options(None, "limits/gap", "limits/absgap"),
        is_parallel=False,
    ),
    "linear gurobi": Family(
        r"gurobi_direct_v2|^(?!.*minlp).*contrib\S*\.gurobidirect\b",
        "run `pip install gurobipy`",
        True,
        GUROBI,
    ),
    "gurobi": Family("gurobi", "run `pip install gurobipy`", False, GUROBI),
    "cpsat": Family(
        "^cpsat$",
        is_linear=True,
        options=Options(None, "relative_gap_limit", "absolute_gap_limit", "num_workers"),
    ),
    "glpk": Family(
        "glpk",
        "install glpsol",
        True,
        Options(rel_gap="mipgap"),
        counts_whole_seconds=True,
        is_parallel=False,
    ),
    "cbc": Family(
        "cbc", "install cbc", True, Options(None, "ratioGap", "allowableGap", "threads"), is_parallel=False
    ),
    "lp_solve": Family("lp_?solve", is_linear=True, counts_whole_seconds=True, is_parallel=False),
    "cplex": Family("cplex", "run `pip install cplex`", counts_whole_seconds=True),
    "xpress": Family("xpress", "run `pip install xpress`", counts_whole_seconds=True),
    "other": Family("", counts_whole_seconds=True),
}
"""The first that fits a solver is its family."""

OLDER_INTERFACES = ("gurobi_direct",)
"""Both of Pyomo's factories have these names, and only the older one's solver takes quadratic terms."""


GAP_OPTION = "gap|^ratio$|^allow$"
"""In the name of an option that lets a host stop early. CBC takes a name's first letters for the name."""


def asks_for_a_gap(options: Mapping[str, Any]) -> bool:
    return any(re.search(GAP_OPTION, name.lower()) and value for name, value in options.items())


def _class_path(solver: Any) -> str:
    return " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(solver).__mro__[:-1]).lower()


def family_of(host: Any) -> Family:
    """Of a solver or its name."""
    described = (
        host.lower() if isinstance(host, str) else f"{getattr(host, 'name', '')} {_class_path(host)}".lower()
    )
    return next(family for family in FAMILIES.values() if re.search(family.mark, described))
