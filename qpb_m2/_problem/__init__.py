"""How the variables and values that a user wrote map to the columns of a program."""

from qpb_m2._problem.counts import Counts
from qpb_m2._problem.domains import Assignment, Choices, Numbers
from qpb_m2._problem.extension import Extension, ExtraColumn, Quadratic
from qpb_m2._problem.problem import Problem, Sense, sign_of
from qpb_m2._problem.spins import SpinForm
