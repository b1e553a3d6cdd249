"""Files that people try and that are not read, so that the refusal can say what they are."""

import re

from ..source import FileSource

_SAVE = "Save the array as .npy, .npz or Matrix Market"
_UNPACK = "Unpack it; gzip, bzip2 and xz are read"
_BINARY = {
    rb"\x89HDF": ("an HDF5 file", "Save the array as .npy or .npz, or as .mat"),
    rb"CDF[\x01\x02\x05]": ("a netCDF file", _SAVE),
    rb"Octave-1-[LB]": ("Octave's binary format", "Save it again with save('-v7', ...)"),
    rb"\xd0\xcf\x11\xe0": ("a spreadsheet workbook", "Save the sheet as CSV"),
    rb"\x80[\x02-\x05]": ("a pickle, which could run code", "Save the array as .npy or .npz"),
    rb"PAR1\x15": ("a Parquet file", _SAVE),
    rb"ARROW1\x00|FEA1\x00": ("an Arrow or Feather file", _SAVE),
    rb"(RDX\d\n)?X\n\x00\x00\x00[\x02\x03]": ("R's data format", "Use writeMM or write.csv"),
    rb"\x00\x12\x7b[\x4e\x50]": ("PETSc's binary format", _SAVE),
    rb"SQLite format 3\x00": ("an SQLite database", _SAVE),
    rb"SIMPLE  = +T ": ("a FITS file", _SAVE),
    rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*": ("an image", _SAVE),
    rb"%PDF-\d": ("a PDF document", _SAVE),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"\x1f\x9d": ("compressed with Unix compress", _UNPACK),
    rb"\x1f\x8b": ("compressed twice", "Unpack it once"),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
}
_TEXT = {
    r"version https://\S*(git-lfs|hawser)": (
        "a Git LFS pointer, whose data was not pulled",
        "Run `git lfs pull` in its repository",
    ),
    r"\S*/annex/objects/": ("a git-annex pointer, without its data", "Run `git annex get` on it"),
    r"(?i:<(!doctype|!--|html|head|body|\?xml)[\s>])": (
        "a web page or XML",
        "If a download gave it, fetch the raw file instead",
    ),
    r'\{\s*"|\[[\s\[]*[-\d]': ("JSON or a printed list", _SAVE),
    r"(?>%.*\n\s*+)*+(?i:@relation)\s": ("Weka's ARFF format", "Save the table as CSV"),
    r"(?>\*.*\n)*+NAME\b.*\n(.*\n){0,4}ROWS\s": ("a linear program in MPS format", _SAVE),
}


def refuse_binary(source: FileSource) -> None:
    for signature, (kind, remedy) in _BINARY.items():
        if re.match(signature, source.data):
            raise source.error(f"this is {kind}", remedy)


def refuse_text(source: FileSource) -> None:
    for signature, (kind, remedy) in _TEXT.items():
        if re.match(rf"\s*+(?:{signature})", source.text):
            raise source.error(f"this is {kind}", remedy)
