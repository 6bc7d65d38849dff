"""The admission engine: the head end with no packets, for blocking over many LSP requests."""

from testbed.admission.engine import run

__all__ = ["run"]
