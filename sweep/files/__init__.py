"""Readers for the files that users bring: text, TOML, matrices and vectors."""

from .arrays import read_matrix, read_vector
from .canonical import Matrix, content_hash
from .errors import FileError
from .source import split_variable
from .text import read_text
from .toml import read_toml

__all__ = [
    "FileError",
    "Matrix",
    "content_hash",
    "read_matrix",
    "read_text",
    "read_toml",
    "read_vector",
    "split_variable",
]
