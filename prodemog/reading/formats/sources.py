"""From a path, standard input or an example's name to unpacked bytes of a known kind."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from attrs import evolve, frozen

from prodemog.example_data import example_path
from prodemog.reading import limits
from prodemog.reading.formats.signatures import Format, format_of, is_zipped_workbook
from prodemog_core.errors import InputError, listing

DAMAGED_ARCHIVE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_PACKED: Mapping[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}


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
        return evolve(source, format=format_of(name, content))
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
    if is_zipped_workbook(source.name, names):
        return evolve(source, format=Format.WORKBOOK)
    files = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
    tables = [name for name in files if not re.search(r"(?i)read_?me|meta_?data|licen[cs]e|\.pdf$", name)] or files
    if len(tables) != 1:
        held = f"{len(tables):,} files ({listing(tables, 4)})" if tables else "no files"
        raise InputError(f"{source.name} is a zip archive of {held}. Unpack it, and give one table's file.")
    with archive.open(tables[0]) as file:
        return evolve(source, content=_up_to_limit(file), file_name=PurePosixPath(tables[0]).name)
