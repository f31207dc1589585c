"""The semidefinite bound of a binary quadratic model with a few rows, for a tree to branch on."""

from qpb_m2._solvers.semidefinite.form import Form, form_of, heavy_squares
from qpb_m2._solvers.semidefinite.parts import MAX_SIZE, parts_of
