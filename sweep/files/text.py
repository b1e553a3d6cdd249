"""Decode text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from .errors import reading, refusal

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SNIFFED_BYTES = 4096
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")

# Python's "surrogateescape" keeps a byte that is not UTF-8 as one of these characters.
LEGACY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: Path) -> str:
    """The file's text with `\\n` newlines. Bytes that are not UTF-8 count as Windows-1252."""
    return replace_legacy_bytes(decode(read_bytes(path), path))


def read_bytes(path: Path) -> bytes:
    with reading(path, "a file"):
        return path.read_bytes()


def decode(data: bytes, path: Path) -> str:
    """Like `read_text`, but bytes that are not UTF-8 are kept for `LEGACY_BYTE` to find."""
    encoding = wide_encoding(data)
    with reading(path, f"{encoding or 'utf-8'} text"):
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        cause = f"this is binary data, not text (it holds the byte {ord(control[0]):#04x})"
        line = text.count("\n", 0, control.start()) + 1
        raise refusal(path, cause, "Save it as plain text", line)
    if not text or text.isspace():
        raise refusal(path, "the file is empty", "Check that it was saved")
    return text


def replace_legacy_bytes(text: str) -> str:
    if text.isascii():
        return text
    return LEGACY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def wide_encoding(data: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that `data` starts in, if any."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES]
    if 0 not in head:
        return None
    # Without a mark, the right encoding is the one that reveals the most ASCII.
    counts = {
        encoding: len(re.findall("[ -~\t\r\n]", head.decode(encoding, "ignore")))
        for encoding in _MARKS.values()
        if "\0" not in head.decode(encoding, "ignore")
    }
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best and counts[best] >= len(head) / 8 else None
