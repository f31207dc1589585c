"""Decomposition: writes the couplings as a positive sum of squares of signed sets, called cuts."""
