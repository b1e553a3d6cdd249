"""The formats of matrices and vectors. A new one is a file here and a line in a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .. import tables
from ..errors import quote
from ..expanding import decompressed
from ..source import FileSource, Found
from . import (
    cholmod,
    foreign,
    harwell_boeing,
    libsvm,
    market,
    matlab,
    matlab_hdf5,
    npy,
    npz,
    octave,
    supplement,
    tar,
)


class Format(NamedTuple):
    name: str
    recognises: Callable[[FileSource], bool]
    read: Callable[[FileSource], Found]


# The first that recognises a file reads it.
BINARY = (
    Format("tar archive", tar.recognises, lambda source: tar.read(source, read_source)),
    Format("NumPy", npy.recognises, npy.read),
    Format("NumPy archive", npz.recognises, npz.read),
    Format("MATLAB v7.3", matlab_hdf5.recognises, matlab_hdf5.read),
    Format("MATLAB", matlab.recognises, matlab.read),
)
TEXT = (
    Format("Octave text", octave.recognises, octave.read),
    Format("Harwell-Boeing", harwell_boeing.recognises, harwell_boeing.read),
    Format("Rutherford-Boeing", supplement.recognises, supplement.read),
    Format("Matrix Market", market.recognises, market.read),
    Format("CHOLMOD triplets", cholmod.recognises, cholmod.read),
    Format("LIBSVM", libsvm.recognises, libsvm.read),
    Format("plain text", lambda source: True, tables.read),
)

_BINARY_SUFFIXES = {
    *(".mat", ".npy", ".npz", ".tar", ".tgz", ".zip", ".h5", ".hdf5", ".nc", ".xls", ".xlsx"),
    *(".ods", ".parquet", ".feather", ".pkl", ".pickle", ".pt", ".rds", ".rdata", ".jld2"),
}
_SAVED_AS_ASCII = re.compile(r"(?>\s*+[-+]?\d\.\d+e[-+]\d+)++\s*")


def read_source(source: FileSource) -> Found:
    """The array that a file holds. Its notes begin with the format's name."""
    source, compression = decompressed(source)
    foreign.refuse_binary(source)
    kind = next((kind for kind in BINARY if kind.recognises(source)), None)
    if kind is None:
        foreign.refuse_text(source)
        kind = next(kind for kind in TEXT if kind.recognises(source))
        _check_name(source, kind)
    found = kind.read(source)
    return found._replace(notes=(kind.name, *found.notes, *compression))


def _check_name(source: FileSource, kind: Format) -> None:
    if source.suffix not in _BINARY_SUFFIXES or {"table", "triplets"} & {*source.words}:
        return
    # Octave's `save` and MATLAB's `save -ascii` write text under this name.
    if source.suffix == ".mat" and (
        kind.read is octave.read or _SAVED_AS_ASCII.fullmatch(source.text)
    ):
        return
    start = quote(source.text.lstrip().partition("\n")[0])
    cause = f"its name promises a binary {source.suffix} file, but it is {kind.name} ({start})"
    remedy = "Save or download it again, or else rename it"
    if kind.read is tables.read:
        remedy = f"Save or download it again; if it is a table, name it {source.path.name}:table"
    raise source.error(cause, remedy)
