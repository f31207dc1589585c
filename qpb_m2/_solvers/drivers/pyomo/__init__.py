"""Any of Pyomo's solvers as a host. Importing this imports Pyomo."""

from qpb_m2._solvers.drivers.pyomo.calling import is_known, is_pyomos_own, results_of
from qpb_m2._solvers.drivers.pyomo.conditions import bound_of, has_solution, termination_of
from qpb_m2._solvers.drivers.pyomo.copy import Solver, on_block, on_copy
from qpb_m2._solvers.drivers.pyomo.loader import Loader, if_it_has_them
from qpb_m2._solvers.drivers.pyomo.log import Log, timed
