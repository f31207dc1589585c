"""Proofs, and their checker. Nothing here uses the code that recognises a model or finds a flow."""
