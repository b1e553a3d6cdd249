"""Check the structure of a version 5 to 7 MATLAB file before SciPy reads it.

SciPy indexes a table with each element's type code unchecked, so a damaged code would end the
process with a segmentation fault instead of an exception.
"""

import struct
import zlib
from collections.abc import Iterator

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_ARRAY, _COMPRESSED = 14, 15
_COMPLEX_FLAG = 0x800
# The plain elements in a real array, by its class: flags, shape and name, then its values.
_PLAIN_PARTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)


def expanded_size(data: bytes) -> int:
    """The bytes that the compressed variables declare."""
    body, order = _after_header(data)
    return sum(
        _declared_size(part, order) for kind, part in _elements(body, order) if kind == _COMPRESSED
    )


def check_tags(data: bytes) -> None:
    """Raise if an element has an unknown type or overruns the one that holds it."""
    body, order = _after_header(data)
    for kind, part in _elements(body, order):
        if kind == _COMPRESSED:
            plain = zlib.decompressobj().decompress(part, _declared_size(part, order))
            _count_plain_elements(memoryview(plain), order)
        else:
            _check_element(kind, part, order)


def _after_header(data: bytes) -> tuple[memoryview, str]:
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES], "")
    has_tags = order and 0 not in data[:4]  # a zero there marks version 4
    return memoryview(data)[_HEADER_BYTES if has_tags else len(data) :], order


def _declared_size(compressed: memoryview, order: str) -> int:
    tag = zlib.decompressobj().decompress(compressed, 8)
    return 8 + int(struct.unpack(order + "II", tag)[1])


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, size = struct.unpack_from(order + "II", data)
        if kind >> 16:  # a small element, whose values are inside its tag
            kind, size = kind & 0xFFFF, 0
        body = data[8 : 8 + size]
        if len(body) < size:
            raise ValueError("an element ends early")
        yield kind, body
        padding = 0 if kind == _COMPRESSED else -size % 8
        data = data[8 + size + padding :]


def _count_plain_elements(data: memoryview, order: str) -> int:
    count = 0
    for kind, body in _elements(data, order):
        _check_element(kind, body, order)
        count += kind in _PLAIN_TYPES
    return count


def _check_element(kind: int, body: memoryview, order: str) -> None:
    if kind == _ARRAY:
        _check_array(body, order)
    elif kind not in _PLAIN_TYPES:
        raise ValueError(f"an element has the unknown type {kind}")


def _check_array(body: memoryview, order: str) -> None:
    if not body:
        return
    (flags,) = struct.unpack_from(order + "I", body, 8)
    found = _count_plain_elements(body, order)
    needed = _PLAIN_PARTS.get(flags & 0xFF)
    if needed and found < needed + bool(flags & _COMPLEX_FLAG):
        raise ValueError("an array lacks some of its parts")
