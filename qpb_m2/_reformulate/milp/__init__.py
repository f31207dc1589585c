"""A program as a host gets it: a mixed-integer linear one with its squares kept whole, or a quadratic one."""

from qpb_m2._reformulate.milp.amounts import with_squared_amounts
from qpb_m2._reformulate.milp.budget import TooLarge, memory_budget, require_room
from qpb_m2._reformulate.milp.convex import has_convex_objective
from qpb_m2._reformulate.milp.digits import MAX_COEFFICIENT
from qpb_m2._reformulate.milp.halves import breaking_a_row, keeping_rows, relaxed
from qpb_m2._reformulate.milp.linearisation import Linearisation, is_linearisable
from qpb_m2._reformulate.milp.milp import Milp, cutoff_for, point_of, trusted_bound, units_of
from qpb_m2._reformulate.milp.miqp import Centred, plain_program
from qpb_m2._reformulate.milp.products import ProductRows
from qpb_m2._reformulate.milp.tolerances import (
    DUAL,
    FAINT,
    PRUNING,
    ROUNDINGS,
    hidden_by_tolerances,
    overlooked,
)
