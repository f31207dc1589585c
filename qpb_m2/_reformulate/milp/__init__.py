"""Linearisation: a program as a mixed-integer linear one, with its squares kept whole."""

from qpb_m2._reformulate.milp.budget import TooLarge
from qpb_m2._reformulate.milp.digits import MAX_COEFFICIENT
from qpb_m2._reformulate.milp.halves import breaking_a_row, keeping_rows, relaxed
from qpb_m2._reformulate.milp.linearisation import Linearisation, is_linearisable
from qpb_m2._reformulate.milp.milp import Milp, cutoff_for, point_of, trusted_bound, units_of
from qpb_m2._reformulate.milp.products import ProductRows
from qpb_m2._reformulate.milp.tolerances import DUAL, PRUNING, ROUNDINGS, hidden_by_tolerances, overlooked
