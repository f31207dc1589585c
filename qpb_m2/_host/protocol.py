"""What a host is."""

from typing import Protocol, runtime_checkable

from qpb_m2._base import ModelError
from qpb_m2._host.highs import Highs
from qpb_m2._model import Model, Result


@runtime_checkable
class Host(Protocol):
    """A solver for what is left of a model after presolve."""

    def solve(self, model: Model, *, time_limit: float | None) -> Result:
        """Returns a `Result` with the `status`, and the `assignment` and `bound` where they are known.

        Read the model with `to_qubo` or `to_milp`. The assignment is evaluated afresh, and "optimal" stands
        only if the bound, when one is given, meets that value.
        """


def host_from(host: object) -> Host | None:
    if host is None or (isinstance(host, Host) and not isinstance(host, type)):
        return host
    if isinstance(host, str) and host.lower() == "highs":
        return Highs()
    raise ModelError(
        f"host must be 'highs', None or an object with solve(model, *, time_limit), not {host!r}"
    )
