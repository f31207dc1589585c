"""The program that is left when most columns keep their values."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import NO_CONSTRAINTS, Constraints, Program, Rows
from qpb_m2._reformulate.presolve import Restriction, restricted


def fixed_outside(program: Program, is_free: Mask, x: Floats) -> Restriction:
    """For any constraints. Their bounds may round, so this is good for finding points and not for proofs."""
    part = restricted(replace(program, constraints=NO_CONSTRAINTS), is_free, x)
    if not program.constraints:
        return part
    moved = _with_values(program.constraints, is_free, part.fixed)
    left = replace(part.program, constraints=moved.within(is_free, moved.terms.touch(is_free)))
    constraints = left.constraints.within(np.ones(left.size, bool), left.is_binding)
    return part._replace(program=replace(left, constraints=constraints))


def _with_values(constraints: Constraints, is_free: Mask, fixed: Floats) -> Constraints:
    """A product with a fixed factor is a linear term, and a fixed linear term is part of the bounds."""
    products = constraints.products
    is_open = is_free[products.first] & is_free[products.second]
    row, first, second, value = products.take(~is_open)
    column, factor = np.where(is_free[first], [first, second], [second, first])
    matrix = constraints.rows.matrix(len(fixed))
    matrix = matrix + sp.coo_array((value * fixed[factor], (row, column)), shape=matrix.shape)
    lower, upper = (side - matrix @ fixed for side in (constraints.lower, constraints.upper))
    return Constraints(Rows.of(matrix), lower, upper, range(len(lower)), products.take(is_open))
