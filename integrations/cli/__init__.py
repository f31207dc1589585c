"""The `qpb-m2` command."""
