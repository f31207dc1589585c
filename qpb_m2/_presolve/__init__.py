"""Presolve: reductions that keep an optimum, each beside its inverse."""
