"""One QUBO, written in each text format by its own rules."""

import json

import dimod
import numpy as np


def entries(matrix):
    return [
        (i, j, matrix[i, j].item())
        for i, j in np.argwhere(np.triu(np.ones_like(matrix))).tolist()
        if matrix[i, j] or i == j
    ]


def listing(rows):
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)


def qbsolv(matrix):
    rows = sorted(entries(matrix), key=lambda row: row[0] != row[1])
    return (
        f"c made for a test\np qubo 0 {len(matrix)} {len(matrix)} {len(rows) - len(matrix)}\nc\n"
        + listing(rows)
    )


def coo(matrix):
    return f"# vartype=BINARY\n# entries={len(entries(matrix))}\n" + listing(entries(matrix))


def biqmac(matrix):
    rows = [(i + 1, j + 1, value if i == j else value / 2) for i, j, value in entries(matrix)]
    return listing([(len(matrix), len(rows)), *rows])


def qs(matrix):
    return "# ObjectiveOffset 0\n# Vars Non-zeros\n" + biqmac(matrix)


def csv(matrix):
    names = [f"v{k}" for k in range(len(matrix))]
    return "".join(
        ",".join(map(str, row)) + "\n"
        for row in [["", *names], *([n, *r] for n, r in zip(names, matrix.tolist(), strict=True))]
    )


def lp(matrix):
    linear = "".join(f" {value:+} x{i}\n" for i, j, value in entries(matrix) if i == j)
    products = "".join(f" {2 * value:+} x{i} * x{j}\n" for i, j, value in entries(matrix) if i != j)
    names = " ".join(f"x{k}" for k in range(len(matrix)))
    return (
        f"\\ made for a test\nMinimize\n obj:{linear} + [{products} ] / 2\nSubject To\nBinary\n "
        f"{names}\nEnd\n"
    )


def dimod_json(matrix):
    return json.dumps(dimod.BQM(matrix, "BINARY").to_serializable(), indent=1) + "\n"


WRITERS = {
    "qbsolv": qbsolv,
    "coo": coo,
    "biqmac": biqmac,
    "qs": qs,
    "csv": csv,
    "lp": lp,
    "dimod": dimod_json,
}

MAXCUT = "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n"

WCSP = """two_and_three 2 3 4 100
2 3
0 7 0
1 0 0 1
1 5
2 0 1 2 3
0 0 100
0 1 9
1 2 0
1 1 1 0
"""
