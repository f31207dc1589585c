"""Large neighbourhoods: which part of a point to free, and how much time each kind of part deserves."""

from qpb_m2._solvers.neighbourhoods.fixing import fixed_outside
from qpb_m2._solvers.neighbourhoods.parts import Parts
from qpb_m2._solvers.neighbourhoods.turns import Turns
