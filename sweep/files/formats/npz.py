"""NumPy's archives of arrays, and SciPy's sparse matrices in them."""

from io import BytesIO
from zipfile import ZipFile

from ..entries import validated
from ..errors import reading
from ..expanding import check_expansion
from ..source import Found, Source
from . import npy


def recognises(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def read(source: Source) -> Found:
    from scipy import sparse

    with reading(source.path, "an .npz archive"), ZipFile(BytesIO(source.data)) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            cause = "this is a workbook or a zip archive without NumPy arrays"
            raise source.error(cause, "Save the sheet as CSV, or unpack the archive")
        if {"format", "shape", "data"} <= members.keys():
            source.refuse_choice()
            check_expansion(source, sum(member.file_size for member in members.values()))
            return Found(validated(sparse.load_npz(BytesIO(source.data))), ("sparse",))
        name = source.choose(members)
        check_expansion(source, members[name].file_size)
        with archive.open(members[name]) as stream:
            data = stream.read(members[name].file_size)
        return Found(npy.load(data, source.path), (f"array {name}",))
