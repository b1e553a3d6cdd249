"""The command line. It alone prints, and turns errors into messages and exit codes."""

from .commands import main

__all__ = ["main"]
