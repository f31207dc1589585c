"""The data of a proof."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from qpb_m2._core import Floats, Indices

LAYOUT = 2
"""Layout 1 has no such field, and its soft constraints may have had other columns than they get now."""

_INDEX_FIELDS = ("parent", "tail", "head", "expanded", "one_hot", "layout")


def _no_indices() -> Indices:
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """Evidence for `verify`. Its layout is not part of the interface.

    A multiplier is a row of two floats, whose sum is its value. Infeasibility needs `row_multipliers` only.
    """

    parent: Indices = field(default_factory=_no_indices)  # by node; each comes after its parent, -1 at a root
    tail: Indices = field(default_factory=_no_indices)  # by column: the ends of its path
    head: Indices = field(default_factory=_no_indices)
    weights: Floats = field(default_factory=lambda: np.empty(0))  # by node, for the edge above it
    multipliers: Floats = field(default_factory=lambda: np.empty((0, 2)))  # likewise
    row_multipliers: Floats = field(default_factory=lambda: np.empty((0, 2)))  # of squares, then constraints
    scales: Floats = field(default_factory=lambda: np.empty(0))  # by column, if a bit is worth more than 1
    expanded: Indices = field(default_factory=_no_indices)  # the squares that are multiplied out first
    one_hot: Indices = field(default_factory=_no_indices)  # the constraints that are then anchored
    unexplained: float = 0.0  # by how much the weighted paths and the couplings differ, in all
    layout: int = LAYOUT

    def __repr__(self) -> str:
        return f"<Certificate: {np.count_nonzero(self.weights):,} cuts, {len(self.row_multipliers):,} rows>"

    def to_lists(self) -> dict[str, Any]:
        return {entry.name: np.asarray(getattr(self, entry.name)).tolist() for entry in fields(self)}

    @classmethod
    def from_lists(cls, data: dict[str, Any]) -> "Certificate":
        """Gives every field the type that the checker needs. Raises ValueError or TypeError if it cannot."""
        arrays: dict[str, Any] = {}
        data = {"layout": 1, **data}
        for entry in fields(cls):
            if entry.name not in data:
                raise ValueError(f"the certificate has no {entry.name}")
            given = np.asarray(data[entry.name])
            with np.errstate(invalid="ignore"):
                array = np.require(given, np.int32 if entry.name in _INDEX_FIELDS else np.float64, ["C", "A"])
            if array is not given and not np.array_equal(array, given):
                raise ValueError(f"the certificate's {entry.name} is malformed")
            arrays[entry.name] = array.reshape((-1, 2) if entry.name.endswith("multipliers") else -1)
        return cls(**{**arrays, **{name: arrays[name].item() for name in ("unexplained", "layout")}})
