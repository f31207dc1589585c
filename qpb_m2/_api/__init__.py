"""The public classes and functions, one to a file."""
