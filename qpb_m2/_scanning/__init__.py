"""Turns the text of large model files into arrays. The formats' rules are in `integrations/files`."""

from qpb_m2._scanning.kernel import is_lp_heading, scan_lp, scan_rows

__all__ = ["is_lp_heading", "scan_lp", "scan_rows"]
