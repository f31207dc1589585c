"""The integer variables that `cqm_to_bqm` wrote as bits, which it labels (v, worth) and (v, worth, "msb")."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from qpb_m2._internal import Coded, Program

SAME = 1e-9
"""Rounded coefficients that came from one product agree to this share, even once a penalty is taken off."""


def coded_integers(
    program: Program, labels: Sequence[Any], is_spin: bool, is_rounded: bool
) -> tuple[Coded, list[Hashable]]:
    """Those that every term sees only through their bits' weighted sum; and the merged columns' labels."""
    bits_of, taken = defaultdict(list), set(labels)
    for column, label in enumerate(() if is_spin else labels):
        if (
            isinstance(label, tuple)
            and label[2:] in ((), ("msb",))
            and len(label) > 1
            and type(label[1]) is int
        ):
            bits_of[label[0]].append(column)

    def coded(groups: list[list[int]]) -> Coded:
        worth = np.ones(program.size)
        for group in groups:
            worth[group] = [labels[bit][1] for bit in group]
        return Coded(program, list(map(np.array, groups)), worth)

    groups = [
        sorted(bits, key=lambda bit: labels[bit][1:]) for name, bits in bits_of.items() if name not in taken
    ]
    groups = [group for group in groups if _is_code([labels[bit] for bit in group])]
    integers = coded(list(compress(groups, coded(groups).are_integers(SAME if is_rounded else 0.0))))
    names = {group[0]: labels[group[0]][0] for group in integers.groups}
    return integers, [names.get(column, labels[column]) for column in np.unique(integers.leader).tolist()]


def _is_code(bits: list[Any]) -> bool:
    """Powers of two, and a last bit for the rest of the range."""
    powers, last = ([bit[1] for bit in bits if len(bit) == length] for length in (2, 3))
    is_binary = powers == [2**k for k in range(max(len(powers), 1))]
    return is_binary and len(last) == 1 and 0 < last[0] <= 2 ** len(powers)
