"""The cycles by which a flow can change, and what they cost."""
