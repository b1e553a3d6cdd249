"""The one error that the readers raise."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LONGEST_QUOTE = 100
_IF_DAMAGED = "If it is cut short or damaged, save or copy it again"


class FileError(ValueError):
    """A file cannot be used. The message names the file, the cause and the remedy."""


def refusal(path: Path, cause: str, remedy: str, line: int | None = None) -> FileError:
    place = f"{path}" if line is None else f"{path}, line {line}"
    return FileError(f"{place}: {cause}. {remedy}.")


def quote(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = text.strip().replace("\t", " ")
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return "`" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + "`"


@contextmanager
def reading(path: Path, kind: str, if_damaged: str = _IF_DAMAGED) -> Iterator[None]:
    """Turn whatever goes wrong while `path` is read as `kind` into a FileError."""
    try:
        yield
    except FileError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        remedy = "Check the spelling and the folder"
        if "\\" in str(path):
            remedy = "Separate folders with / instead of a backslash"
        raise refusal(path, "there is no such file", remedy) from None
    except IsADirectoryError:
        raise refusal(path, "this is a folder", "Name a file inside it") from None
    except PermissionError:
        raise refusal(path, "reading is not permitted", "Check its permissions") from None
    except MemoryError:
        remedy = "Check the size that it declares, or save it in a sparse format"
        raise refusal(path, "its data does not fit in memory", remedy) from None
    except Exception as error:
        # On damaged input the libraries raise a dozen unrelated types, from IndexError to zlib's.
        detail = str(error).rstrip(". ") or type(error).__name__
        raise refusal(path, f"it cannot be read as {kind} ({detail})", if_damaged) from error
