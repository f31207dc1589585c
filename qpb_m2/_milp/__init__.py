"""Linearisation: a program as a mixed-integer linear one, with its squares kept whole."""
