"""Rewrites constraints with the help of one-hot rows, so that it no longer matters how a set was written.

Where each variable takes one value, a count of some values is a constant less the count of all the others.
Measured from each variable's first value the two are one row. So sets that are only cross-free, and not
nested as they stand, become edges of one tree.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core.program import MAX_EXPANSION, Constraints, OneHots, Program, Rows, sum_by
from qpb_m2._network import NoNetwork
from qpb_m2._network.certificate import Certificate


@dataclass(frozen=True, eq=False)
class AnchoredRows:
    """Each row of `program` is the signs of the original's, less `taken` times those of the one-hot rows."""

    program: Program
    taken: sp.coo_array  # by constraint, and by constraint again

    @classmethod
    def of(cls, groups: OneHots, program: Program) -> "AnchoredRows":
        constraints = program.constraints
        is_one_hot, is_kept = np.isin(np.arange(len(constraints)), groups.rows), program.is_binding
        signs = sp.diags_array(1.0 * (is_kept | is_one_hot)) @ constraints.rows.matrix(program.size).sign()
        one_hots = sp.diags_array(1.0 * is_one_hot) @ signs
        anchors = sp.diags_array(1.0 * (groups.anchor == np.arange(program.size)))
        taken = sp.coo_array((signs - one_hots) @ anchors @ one_hots.T)
        if constraints.rows.lengths()[taken.col].sum() > MAX_EXPANSION:
            raise NoNetwork("The constraints are too long to be rewritten over the variables' values.")

        rows = Rows.of(signs - taken @ signs)
        if (np.abs(rows.values) != 1).any():
            raise NoNetwork("A constraint counts some values of a variable up, and others down.")
        lower, upper = constraints.levels
        moved = taken @ np.where(is_one_hot, lower, 0.0)
        lower, upper = np.where(is_kept | is_one_hot, [lower - moved, upper - moved], [[-np.inf], [np.inf]])
        return cls(replace(program, constraints=Constraints(rows, lower, upper, constraints.labels)), taken)

    def postsolve(self, certificate: Certificate) -> Certificate:
        """The one-hot rows' multipliers make up for what was taken from the other rows."""
        multipliers, count = certificate.row_multipliers.copy(), self.taken.shape[0]
        own = multipliers[len(multipliers) - count :]  # the squares come first
        keys = np.r_[np.arange(count), self.taken.col].repeat(2)
        terms = np.r_[own, -self.taken.data[:, None] * own[self.taken.row]].ravel()
        own[:, 0] = high = sum_by(keys, terms, count)
        own[:, 1] = sum_by(np.r_[keys, np.arange(count)], np.r_[terms, -high], count)
        return replace(certificate, row_multipliers=multipliers)
