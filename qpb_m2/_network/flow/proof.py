"""What the flow found out about a program."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from qpb_m2._core import Floats
from qpb_m2._network.certificate import Certificate


@dataclass(frozen=True, eq=False)
class Proof:
    """With a certificate, x is optimal, or None because no point is feasible.

    Without one, `reason` says why, and there may still be a feasible point.
    """

    x: Floats | None = None
    energy: float = math.inf
    gap: float = math.inf  # no point is better than x by more than this
    certificate: Certificate | None = None
    reason: str | None = None
    conflict: tuple[Hashable, ...] = ()

    @property
    def is_optimal(self) -> bool:
        return self.certificate is not None and self.x is not None

    @property
    def is_infeasible(self) -> bool:
        return self.certificate is not None and self.x is None
