"""Any of Pyomo's solvers as a host. Importing this imports Pyomo."""

from qpb_m2._solvers.drivers.pyomo.calling import PyomoHost, after_translation
from qpb_m2._solvers.drivers.pyomo.copy import as_pyomo
from qpb_m2._solvers.drivers.pyomo.loader import Loader, if_it_has_them
from qpb_m2._solvers.drivers.pyomo.log import Log, timed
