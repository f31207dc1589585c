"""Exact, certified solutions for quadratic binary models that are network flows in disguise."""

try:
    from qpb_m2._core.program import kernel as _kernel  # noqa: F401
except ImportError as error:
    if "kernel" not in str(error):
        raise
    raise ImportError(
        f"the compiled kernels of qpb_m2 are missing from {__path__[0]}. If that is a source checkout, "
        "run `make setup` there, or start Python elsewhere to use the installed package."
    ) from error

from qpb_m2._api.conflicts import find_conflict
from qpb_m2._api.detect import Detection, Lift, detect, lift
from qpb_m2._api.host import Host
from qpb_m2._api.many import solve_many
from qpb_m2._api.model import Model
from qpb_m2._api.prepared import Prepared, prepare
from qpb_m2._api.presolved import Presolved, presolve
from qpb_m2._api.ranking import ranked
from qpb_m2._api.recover import Penalty, Recovered, recover
from qpb_m2._api.result import Result
from qpb_m2._api.solving import solve
from qpb_m2._api.verification import verify
from qpb_m2._core import HostError, ModelError
from qpb_m2._reformulate.milp import Milp
from qpb_m2._version import __version__

__all__ = [
    "Detection",
    "Host",
    "HostError",
    "Lift",
    "Milp",
    "Model",
    "ModelError",
    "Penalty",
    "Prepared",
    "Presolved",
    "Recovered",
    "Result",
    "__version__",
    "detect",
    "find_conflict",
    "lift",
    "prepare",
    "presolve",
    "ranked",
    "recover",
    "solve",
    "solve_many",
    "verify",
]
