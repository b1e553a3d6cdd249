"""Readers for the files that users bring: text, TOML, matrices and vectors."""

from .errors import FileError
from .text import read_text
from .toml import read_toml

__all__ = ["FileError", "read_text", "read_toml"]
