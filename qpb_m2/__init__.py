"""Exact, certified solutions for quadratic binary models that are network flows in disguise."""

try:
    from qpb_m2._program import kernel as _kernel  # noqa: F401
except ImportError as error:
    if "kernel" not in str(error):
        raise
    raise ImportError(
        f"the compiled kernels of qpb_m2 are missing from {__path__[0]}. If that is a source checkout, "
        "run `make setup` there, or start Python elsewhere to use the installed package."
    ) from error

from qpb_m2._base import HostError, ModelError
from qpb_m2._detect import Detection, Lift, Penalty, Recovered, detect, lift, recover
from qpb_m2._host import Host
from qpb_m2._milp import Milp
from qpb_m2._model import Model, Result
from qpb_m2._route import Prepared, Presolved, prepare, presolve, ranked, solve, solve_many, verify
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
    "lift",
    "prepare",
    "presolve",
    "ranked",
    "recover",
    "solve",
    "solve_many",
    "verify",
]
