"""Model files. docs/files.md describes each format."""

from ._formats import read

__all__ = ["read"]
