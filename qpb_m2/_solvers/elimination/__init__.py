"""Solves thin or small models exactly, by eliminating one variable after another into tables."""

from qpb_m2._solvers.elimination.tables import eliminate_parts
