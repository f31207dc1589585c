"""Laminarization: finds a tree whose edges are the cuts."""
