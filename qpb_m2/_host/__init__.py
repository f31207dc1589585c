"""Deferral: the solver that takes what this package cannot solve, and the check on its answer."""
