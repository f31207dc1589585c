"""Spins as 0/1 columns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import EXACT_INTEGERS, Extent, Program


class SpinForm(NamedTuple):
    """An Ising model's terms in x - 1/2, which is half a spin.

    Converting to 0/1 scales the couplings exactly, but adds them into the linear terms, where they can round
    a small field away. These terms are kept so that energies are those of the model as written.
    """

    linear: Floats
    offset: float
    is_exact: bool  # whether the conversion rounded nothing

    @classmethod
    def convert(cls, ising: Program) -> tuple[Program, "SpinForm"]:
        centred = replace(ising, linear=2 * ising.linear, couplings=ising.couplings.scaled(4.0))
        offset, gradient = centred.evaluate(np.full(ising.size, -0.5))
        own, coupled = Extent.of(ising.linear, np.array([ising.offset])), ising.couplings.extent
        is_exact = 4 * (own.total + coupled.total) < EXACT_INTEGERS * min(own.grid, coupled.grid)
        program = replace(centred, offset=offset, linear=gradient.sum(axis=1))
        return program, cls(centred.linear, centred.offset, is_exact)
