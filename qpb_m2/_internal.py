"""All that the doors in `integrations` may use beyond the public names. It may change in any release."""

from qpb_m2._base import NEVER, TIME_LIMIT, Deadline, as_text, shortened
from qpb_m2._certificate import Certificate
from qpb_m2._detect import column_name, column_units, findings_of, text_of, witness_couplings
from qpb_m2._host import FEASIBILITY, GAP_LEFT, Highs, host_from, judge
from qpb_m2._labels import Choices, Numbers, Penalty, Problem, Sense, soften
from qpb_m2._model import Outcome, Status, model_of, problem_of
from qpb_m2._native import Floats, Indices
from qpb_m2._network import Tree
from qpb_m2._presolve import Chain, Eliminated, Fixed, Replaced, Step, restore, unreduced
from qpb_m2._program import ROUNDOFF, Program, to_finite, to_finite_floats
from qpb_m2._reading import (
    OBJECTIVE,
    ProgramBuilder,
    binary_problem,
    read_costs,
    read_entries,
    read_matrix,
    spin_problem,
    table_program,
)
from qpb_m2._route import chain_of, defer, find_outcome, merge, solve_alone

__all__ = [
    "FEASIBILITY",
    "GAP_LEFT",
    "NEVER",
    "OBJECTIVE",
    "ROUNDOFF",
    "TIME_LIMIT",
    "Certificate",
    "Chain",
    "Choices",
    "Deadline",
    "Eliminated",
    "Fixed",
    "Floats",
    "Highs",
    "Indices",
    "Numbers",
    "Outcome",
    "Penalty",
    "Problem",
    "Program",
    "ProgramBuilder",
    "Replaced",
    "Sense",
    "Status",
    "Step",
    "Tree",
    "as_text",
    "binary_problem",
    "chain_of",
    "column_name",
    "column_units",
    "defer",
    "find_outcome",
    "findings_of",
    "host_from",
    "judge",
    "merge",
    "model_of",
    "problem_of",
    "read_costs",
    "read_entries",
    "read_matrix",
    "restore",
    "shortened",
    "soften",
    "solve_alone",
    "spin_problem",
    "table_program",
    "text_of",
    "to_finite",
    "to_finite_floats",
    "unreduced",
    "witness_couplings",
]
