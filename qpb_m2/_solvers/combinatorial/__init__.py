"""Bounds for quadratic costs on rows that count: assignments, tables, selections, conflicts and tours."""

from qpb_m2._solvers.combinatorial.choice import Choice, Kind
from qpb_m2._solvers.combinatorial.edges import EdgeModel
from qpb_m2._solvers.combinatorial.form import MAX_IN_CONFLICTS, Form, form_of, is_countable
from qpb_m2._solvers.combinatorial.parts import parts_of
from qpb_m2._solvers.combinatorial.tours import Tour, tour_of
