"""Proves the optimum of a 200 by 200 assignment QUBO that is shuffled and half complemented."""

import time

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import qpb_m2

SIDE, PENALTY = 200, 1000
rng = np.random.default_rng(0)
costs = rng.integers(1, PENALTY, (SIDE, SIDE))

# Each worker takes one job and each job one worker: PENALTY * (rows @ x - 1)**2 for 400 rows.
ones, identity = np.ones((1, SIDE)), sp.eye_array(SIDE)
rows = sp.vstack([sp.kron(identity, ones, format="csr"), sp.kron(ones, identity, format="csr")])

# The disguise: a random order, and x = 1 - y for about half of the variables.
order, flipped = rng.permutation(SIDE**2), rng.integers(0, 2, SIDE**2)
rows, linear = rows[:, order], costs.ravel()[order]
misses, constant = rows @ flipped - 1, linear @ flipped
rows, linear = sp.csr_array(rows * (1 - 2 * flipped)), linear * (1 - 2 * flipped)
Q = PENALTY * (rows.T @ rows) + sp.diags_array(linear + 2 * PENALTY * misses @ rows)
offset = constant + PENALTY * misses @ misses

started = time.perf_counter()
model = qpb_m2.Model.from_qubo(Q, offset)
result = qpb_m2.solve(model)
print(f"{model}, solved in {time.perf_counter() - started:.2f} s\n{result}\n")

is_verified, expected = qpb_m2.verify(model, result), costs[linear_sum_assignment(costs)].sum()
print(f"The certificate holds: {is_verified}. SciPy, given the cost table, finds {expected}.")
if not is_verified or result.value != expected:
    raise SystemExit("they should agree")
