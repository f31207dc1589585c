import numpy as np
import pytest
import scipy.sparse as sp

from qpb_m2._core.program.rows import Rows, Squares


def test_scipy_cannot_reorder_the_arrays_behind_a_matrix():
    rows = Rows(np.array([0, 3]), np.array([2, 0, 1], np.int32), np.array([-1.0, 2.0, 3.0]))
    assert abs(rows.matrix(3)).toarray().tolist() == [[2, 3, 1]]
    assert rows.matrix(3).toarray().tolist() == [[2, 3, -1]]


@pytest.mark.parametrize(
    ("rows", "weight", "least"),
    [
        pytest.param([[1e-6, 1, 1], [1, 1, 1], [1, 1, 1]], [1, 1, 1], 2e-4, id="one tiny entry"),
        pytest.param([[1e-6, 1, 1], [0, 1, 1], [0, 1, 1]], [1, 1, 1], 2e-12, id="a light column"),
        pytest.param([[1, 2, 4], [1, 1, 1], [1, 1, 1]], [1, 1e9, -1e9], 8, id="a light square"),
        pytest.param([[1e-6, 1, 1], [1, 1, 1]], [1, 0], 2e-12, id="a square without weight"),
    ],
)
def test_a_light_column_or_square_keeps_its_scale_and_one_entry_does_not(rows, weight, least):
    squares = Squares(
        Rows.of(sp.csr_array(np.array(rows, float))), np.zeros(len(rows)), np.array(weight, float)
    )
    sizes = squares.typical_curvatures
    assert sizes[sizes > 0].min() == pytest.approx(least, rel=1e-9, abs=0)
