"""Bounds that need no branching: term by term, from the spectrum, and from odd cycles."""

from qpb_m2._solvers.bounds.cycles import CycleRelaxation
from qpb_m2._solvers.bounds.spectral import spectral_bounds
from qpb_m2._solvers.bounds.spins import SpinGraph
