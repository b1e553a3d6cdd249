"""Check the structure of a version 5 to 7 MATLAB file before SciPy reads it.

SciPy indexes a table with each element's type code unchecked, so a damaged code would end the
process with a segmentation fault instead of an exception.
"""

import struct
import zlib

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_ARRAY, _COMPRESSED = 14, 15
_COMPLEX_FLAG = 0x800
# The plain elements in a real array, by its class: flags, shape and name, then its values.
_PLAIN_PARTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)


def check_tags(data: bytes) -> None:
    """Raise if an element has an unknown type or overruns the one that holds it."""
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order and 0 not in data[:4]:  # a zero there marks version 4, which has no tags
        _count_plain_elements(memoryview(data)[_HEADER_BYTES:], order)


def _count_plain_elements(data: memoryview, order: str) -> int:
    count = 0
    while len(data) >= 8:
        kind, size = struct.unpack_from(order + "II", data)
        if kind >> 16:  # a small element, whose values are inside its tag
            kind, size = kind & 0xFFFF, 0
        body = data[8 : 8 + size]
        if len(body) < size:
            raise ValueError("an element ends early")
        if kind in _PLAIN_TYPES:
            count += 1
        elif kind == _ARRAY:
            _check_array(body, order)
        elif kind == _COMPRESSED:
            _count_plain_elements(memoryview(zlib.decompressobj().decompress(body)), order)
        else:
            raise ValueError(f"an element has the unknown type {kind}")
        padding = 0 if kind == _COMPRESSED else -size % 8
        data = data[8 + size + padding :]
    return count


def _check_array(body: memoryview, order: str) -> None:
    if not body:
        return
    (flags,) = struct.unpack_from(order + "I", body, 8)
    found = _count_plain_elements(body, order)
    needed = _PLAIN_PARTS.get(flags & 0xFF)
    if needed and found < needed + bool(flags & _COMPLEX_FLAG):
        raise ValueError("an array lacks some of its parts")
