"""From a path, standard input or an example's name to unpacked bytes of a known format, and text in UTF-8.

A format is judged by how its bytes begin. The libraries that know one are called so that only our own errors come out.
"""

import bz2
import codecs
import gzip
import importlib
import io
import lzma
import os
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from attrs import evolve, frozen

from prodemog.example_data import example_path
from prodemog.reading import limits
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_SAVE_AS = "Save the table as CSV or xlsx"
DAMAGED_ARCHIVE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_PACKED: Mapping[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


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


def _not_read(name: str, kind: str) -> InputError:
    return InputError(f"{name} seems to be {kind}, a format that prodemog does not read. {_SAVE_AS}.")


def _format_of(name: str, content: bytes) -> Format:
    """The format of content that is no archive. One that we do not read is refused by its name."""
    for signature, kind in _NOT_READ.items():
        if re.match(signature, content):
            raise _not_read(name, kind)
    found = next((format for signature, format in _READ.items() if re.match(signature, content)), Format.TEXT)
    if found is Format.WORKBOOK and "WordDocument".encode("utf-16-le") in content:
        raise _not_read(name, "a Word document")
    return found


def _is_zipped_workbook(name: str, members: Collection[str]) -> bool:
    for member, kind in _MEMBERS_NOT_READ.items():
        if member in members:
            raise _not_read(name, kind)
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members))


def _refuse_markup(name: str, content: bytes) -> None:
    """Text that is a web page, XML or a stand-in for the data."""
    start = content[:4000].lstrip()
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{name} seems to be a Git LFS pointer, not the data. Fetch it with 'git lfs pull'.")
    root = re.match(rb"(?s)(?:<!--.*?-->\s*|<[?!][^>]*>\s*)*+<([A-Za-z][\w:.-]*)[\s>/]", start)
    if not root:
        return
    tag = root[1].decode()
    if tag.lower() not in ("html", "head", "body", "meta", "style", "table", "script", "div"):
        raise _not_read(name, f"an XML document (<{tag[:40]}>)")
    if re.search(rb"(?i)<td\b", content):
        raise InputError(f"{name} seems to be a web page (HTML). Open it in a spreadsheet, and save its table as CSV.")
    raise InputError(
        f"{name} seems to be a web page, such as a log-in form, not a table. Download the data file itself."
    )


@frozen
class Source:
    name: str
    """What messages call it."""
    content: bytes
    path: Path | None = None
    file_name: str = ""
    """The name of the file itself, once it is unpacked."""
    format: Format = Format.TEXT


def load(source: Any) -> Source:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__}. Give a path, 'example:NAME' or a data frame.")
    name = os.fspath(source)
    if source == "-":
        content = getattr(sys.stdin, "buffer", sys.stdin).read(limits.MOST_BYTES + 1)
        return _unpacked(Source("standard input", content.encode() if isinstance(content, str) else content))
    if re.match(r"(https?|ftp)://", name):
        raise InputError(f"{name} is a web address. Download the file, and give its path.")
    try:
        path = example_path(name.removeprefix("example:")) if name.startswith("example:") else Path(name).expanduser()
        if path.is_dir():
            raise InputError(f"{name} is a folder. Give one of the files in it.")
        limits.check_size(name, path.stat().st_size)
        with path.open("rb") as file:
            content = _up_to_limit(file)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {name}. Check the path, or give example:NAME.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot open {name}: {getattr(error, 'strerror', None) or error}.") from None
    return _unpacked(Source(name, content, path.resolve(), path.name))


def _up_to_limit(file: Any) -> bytes:
    """The content, or a little more than the limit: pipes and gzip streams do not tell their size beforehand."""
    content = io.BytesIO()
    while content.tell() <= limits.MOST_BYTES and (chunk := file.read(1 << 22)):
        content.write(chunk)
    return content.getvalue()


def _unpacked(source: Source, depth: int = 0) -> Source:
    name, content = source.name, source.content
    limits.check_size(name, len(content), " when unpacked" if depth else "")
    opener = next((opener for signature, opener in _PACKED.items() if re.match(signature, content)), None)
    if not opener and not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return evolve(source, format=_format_of(name, content))
    if depth > 2:
        raise InputError(f"{name} holds archives within archives. Unpack it, and give the table's file.")
    try:
        inner = _from_stream(source, opener) if opener else _from_zip(source)
    except InputError:
        raise
    except DAMAGED_ARCHIVE as error:
        raise InputError(f"{name} seems to be a damaged or locked archive ({error}). Download it again.") from None
    return inner if inner.format is Format.WORKBOOK else _unpacked(inner, depth + 1)


def _from_stream(source: Source, opener: Callable[..., Any]) -> Source:
    content = _up_to_limit(opener(io.BytesIO(source.content)))
    return evolve(source, content=content, file_name=re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.file_name))


def _from_zip(source: Source) -> Source:
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    limits.check_size(source.name, sum(member.file_size for member in archive.infolist()), " when unpacked")
    names = archive.namelist()
    if _is_zipped_workbook(source.name, names):
        return evolve(source, format=Format.WORKBOOK)
    files = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
    tables = [name for name in files if not re.search(r"(?i)read_?me|meta_?data|licen[cs]e|\.pdf$", name)] or files
    if len(tables) != 1:
        held = f"{len(tables):,} files ({listing(tables, 4)})" if tables else "no files"
        raise InputError(f"{source.name} is a zip archive of {held}. Unpack it, and give one table's file.")
    with archive.open(tables[0]) as file:
        return evolve(source, content=_up_to_limit(file), file_name=PurePosixPath(tables[0]).name)


def to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text in UTF-8 with plain line ends, and whether its code page had to be guessed."""
    encoding = encoding or _marked_encoding(content)
    guessed = False
    if encoding:
        content = _recoded(name, content, encoding)
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content, guessed = content.decode("cp1252", "replace").encode(), True
    if b"\r" in content:
        content = re.sub(rb"\r\r?\n?", b"\n", content) if b"\r\r" in content else content.replace(b"\r\n", b"\n")
        content = content.replace(b"\r", b"\n")
    # DOS editors end a file with Ctrl-Z.
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00\n ")
    _refuse_other_text(name, content)
    return content, guessed


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return None


def _recoded(name: str, content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}, is not {encoding} text. Name its encoding with {option('encoding')}."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"Cannot read {name} as '{encoding}'. Give {option('encoding')} a name such as cp1252."
        ) from None


def _refuse_other_text(name: str, content: bytes) -> None:
    start = content[:4000].lstrip()
    if not content.strip():
        raise InputError(f"{name} is empty. Check that it was saved or downloaded in full.")
    if len(_CONTROL.findall(start)) > 0.02 * len(start):
        raise InputError(f"{name} seems to be a binary file, not a table. Save the table as CSV or xlsx.")
    if b"\x00" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(f"{name}, line {line}, holds a zero byte, so the file seems damaged. Save it again.")
    _refuse_markup(name, content)


def depends_on_code_page(label: str) -> bool:
    """Whether a label, guessed to be Western European, could as well be another word in another code page."""
    if label.isascii():
        return False
    central_european = label.encode("cp1252", "replace").decode("cp1250", "replace")
    # Runs of accents are Cyrillic, Greek or Asian text; stray signs are letters of a DOS code page.
    odd = re.search(r"[^\x00-\x7f]{3}|[^\w\x00-\x7f’–—\xa0]|[a-z][À-ÞŠŽ]", label)
    return central_european != label or bool(odd)


def optional(module: str, name: str, kind: str) -> ModuleType:
    """A library of the extra `formats`, which the file `name` needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{name} is {kind}, which needs the library {module.split('.')[0]}. "
            "Install it with: pip install 'prodemog[formats]'"
        ) from None


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in a library's Rust code arrives as a BaseException.
    except BaseException as error:
        cause = " ".join(str(error).split())[:150] or type(error).__name__
        raise InputError(
            f"{name} seems to be {kind} that is damaged or locked ({cause}). Save it again, or as CSV."
        ) from None
