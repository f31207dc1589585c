import numpy as np

from qpb_m2._core.program.rows import Rows


def test_scipy_cannot_reorder_the_arrays_behind_a_matrix():
    rows = Rows(np.array([0, 3]), np.array([2, 0, 1], np.int32), np.array([-1.0, 2.0, 3.0]))
    assert abs(rows.matrix(3)).toarray().tolist() == [[2, 3, 1]]
    assert rows.matrix(3).toarray().tolist() == [[2, 3, -1]]
