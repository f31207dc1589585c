"""Exact, certified solutions for quadratic binary models that are network flows in disguise."""

try:
    from qpb_m2._model import kernel as _kernel  # noqa: F401
except ImportError as error:
    if "kernel" not in str(error):
        raise
    raise ImportError(
        f"the compiled kernels of qpb_m2 are missing from {__path__[0]}. If that is a source checkout, "
        "run `make setup` there, or start Python elsewhere to use the installed package."
    ) from error

from qpb_m2._certificate.verify import verify
from qpb_m2._detect.detection import Detection, detect
from qpb_m2._errors import HostError, ModelError
from qpb_m2._host.protocol import Host
from qpb_m2._lift import Lift, lift
from qpb_m2._many import solve_many
from qpb_m2._milp.milp import Milp
from qpb_m2._model.model import Model
from qpb_m2._presolve.presolved import Presolved, presolve
from qpb_m2._result import Result
from qpb_m2._solve import solve
from qpb_m2._version import __version__

__all__ = [
    "Detection",
    "Host",
    "HostError",
    "Lift",
    "Milp",
    "Model",
    "ModelError",
    "Presolved",
    "Result",
    "__version__",
    "detect",
    "lift",
    "presolve",
    "solve",
    "solve_many",
    "verify",
]
