"""How the variables and values that a user wrote map to the columns of a program."""

from qpb_m2._labels.domains import Assignment, Choices, Numbers
from qpb_m2._labels.problem import Problem, Sense, sign_of
from qpb_m2._labels.soft import Extension, Penalty, soften
from qpb_m2._labels.spins import SpinForm

__all__ = [
    "Assignment",
    "Choices",
    "Extension",
    "Numbers",
    "Penalty",
    "Problem",
    "Sense",
    "SpinForm",
    "sign_of",
    "soften",
]
