"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from prodemog.reading.formats.signatures import refuse_markup
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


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
    refuse_markup(name, content)


def depends_on_code_page(label: str) -> bool:
    """Whether a label, guessed to be Western European, could as well be another word in another code page."""
    if label.isascii():
        return False
    central_european = label.encode("cp1252", "replace").decode("cp1250", "replace")
    # Runs of accents are Cyrillic, Greek or Asian text; stray signs are letters of a DOS code page.
    odd = re.search(r"[^\x00-\x7f]{3}|[^\w\x00-\x7f’–—\xa0]|[a-z][À-ÞŠŽ]", label)
    return central_european != label or bool(odd)
