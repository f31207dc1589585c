"""All that the doors in `integrations` may use beyond the public names. It may change in any release."""

from qpb_m2._base import Deadline, as_text, shortened
from qpb_m2._certificate import Certificate
from qpb_m2._detect import (
    AsRows,
    as_rows,
    column_name,
    column_units,
    findings_of,
    rows_of,
    text_of,
    witness_couplings,
)
from qpb_m2._host import (
    Answer,
    Attempt,
    Highs,
    Report,
    Stop,
    Task,
    attempts_of,
    linear_attempts,
    suits_unscaled_host,
    unscaled_answer,
)
from qpb_m2._labels import Choices, Numbers, Problem, Sense
from qpb_m2._milp import hidden_by_tolerances, is_linearisable, units_of
from qpb_m2._model import Status, model_of, problem_of
from qpb_m2._native import Floats, Indices
from qpb_m2._network import Tree
from qpb_m2._presolve import Chain, Eliminated, Fixed, Replaced, Step, restore
from qpb_m2._program import ROUNDOFF, Program, to_finite, to_finite_floats
from qpb_m2._reading import (
    OBJECTIVE,
    Price,
    ProgramBuilder,
    binary_problem,
    read_costs,
    read_entries,
    read_matrix,
    spin_problem,
    table_program,
)
from qpb_m2._route import Outcome, Plan, Standing, chain_of, follow, hear_point, is_settled

__all__ = [
    "OBJECTIVE",
    "ROUNDOFF",
    "Answer",
    "AsRows",
    "Attempt",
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
    "Plan",
    "Price",
    "Problem",
    "Program",
    "ProgramBuilder",
    "Replaced",
    "Report",
    "Sense",
    "Standing",
    "Status",
    "Step",
    "Stop",
    "Task",
    "Tree",
    "as_rows",
    "as_text",
    "attempts_of",
    "binary_problem",
    "chain_of",
    "column_name",
    "column_units",
    "findings_of",
    "follow",
    "hear_point",
    "hidden_by_tolerances",
    "is_linearisable",
    "is_settled",
    "linear_attempts",
    "model_of",
    "problem_of",
    "read_costs",
    "read_entries",
    "read_matrix",
    "restore",
    "rows_of",
    "shortened",
    "spin_problem",
    "suits_unscaled_host",
    "table_program",
    "text_of",
    "to_finite",
    "to_finite_floats",
    "units_of",
    "unscaled_answer",
    "witness_couplings",
]
