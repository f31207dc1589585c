"""The extra columns that carry the cost of a count, as functions of the values taken."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Rows


class Counts(NamedTuple):
    """A column with the `way` +1 or -1 says how far its count lies beyond `start` that way, up to `width`.

    One with the way 0 says whether the count is `start`.
    """

    members: Rows  # by count, on the columns of the values
    owner: Indices  # by extra column, as are the others: its count
    start: Floats
    way: Floats
    width: Floats

    def at(self, own: Floats) -> Floats:
        beyond = (self.members.matrix(len(own)) @ own)[self.owner] - self.start
        return np.where(self.way == 0, beyond == 0, np.clip(self.way * beyond, 0, self.width)) + 0.0

    def take(self, columns: Indices, values: int) -> "Counts":
        """For some of the program's columns, which must include all or none of each count's."""
        extra = columns[columns >= values] - values
        members = Rows.of(self.members.matrix(values)[:, columns[columns < values]])
        return Counts(members, self.owner[extra], self.start[extra], self.way[extra], self.width[extra])
