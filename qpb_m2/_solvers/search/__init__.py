"""A local search for good points. It proves nothing, and whatever it finds is evaluated afresh."""

from qpb_m2._solvers.search.landscape import Landscape
from qpb_m2._solvers.search.searching import Searching, rows_matter
