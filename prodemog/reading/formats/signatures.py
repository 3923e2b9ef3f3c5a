"""Which format some bytes are in, judged by how they begin."""

import re
from collections.abc import Collection
from enum import Enum, auto

from prodemog_core.errors import InputError

_SAVE_AS = "Save the table as CSV or xlsx"


class Format(Enum):
    TEXT = auto()
    WORKBOOK = auto()
    R = auto()
    STATA = auto()
    PARQUET = auto()


_READ = {
    rb"\xd0\xcf\x11\xe0": Format.WORKBOOK,
    rb"RD[XAB][23]\r?\n|X\n\x00\x00|B\n[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}\r?\n": Format.R,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": Format.STATA,
    rb"PAR1": Format.PARQUET,
}
_NOT_READ = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
    rb"SQLite format": "an SQLite database",
    rb"(?s).{4}Standard (Jet|ACE) DB": "an Access database",
    rb"[\x03\x83][\x00-\x9f][\x01-\x0c][\x01-\x1f][\x00-\xff]{3}\x00": "a dBase file",
    rb"\$FL[23]": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "a SAS file",
    rb"ARROW1|FEA1": "a Feather or Arrow file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle (which can run code)",
    rb"\{\\rtf": "a rich-text document",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\x00 ]": "an archive other than gzip, bzip2, xz or zip",
}
_MEMBERS_NOT_READ = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}


def not_read(name: str, kind: str) -> InputError:
    return InputError(f"{name} seems to be {kind}, a format that prodemog does not read. {_SAVE_AS}.")


def format_of(name: str, content: bytes) -> Format:
    """The format of content that is no archive. One that we do not read is refused by its name."""
    for signature, kind in _NOT_READ.items():
        if re.match(signature, content):
            raise not_read(name, kind)
    found = next((format for signature, format in _READ.items() if re.match(signature, content)), Format.TEXT)
    if found is Format.WORKBOOK and "WordDocument".encode("utf-16-le") in content:
        raise not_read(name, "a Word document")
    return found


def is_zipped_workbook(name: str, members: Collection[str]) -> bool:
    for member, kind in _MEMBERS_NOT_READ.items():
        if member in members:
            raise not_read(name, kind)
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members))


def refuse_markup(name: str, content: bytes) -> None:
    """Text that is a web page, XML or a stand-in for the data."""
    start = content[:4000].lstrip()
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{name} seems to be a Git LFS pointer, not the data. Fetch it with 'git lfs pull'.")
    root = re.match(rb"(?s)(?:<!--.*?-->\s*|<[?!][^>]*>\s*)*+<([A-Za-z][\w:.-]*)[\s>/]", start)
    if not root:
        return
    tag = root[1].decode()
    if tag.lower() not in ("html", "head", "body", "meta", "style", "table", "script", "div"):
        raise not_read(name, f"an XML document (<{tag[:40]}>)")
    if re.search(rb"(?i)<td\b", content):
        raise InputError(f"{name} seems to be a web page (HTML). Open it in a spreadsheet, and save its table as CSV.")
    raise InputError(
        f"{name} seems to be a web page, such as a log-in form, not a table. Download the data file itself."
    )
