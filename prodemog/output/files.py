"""Writing a file whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from prodemog_core.errors import InputError

FilePath = str | os.PathLike[str]


def expanded(path: FilePath) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111  Path's own raises for a name such as ~$book.xlsx.


def _is_same(first: FilePath, second: FilePath) -> bool:
    try:
        return expanded(first).samefile(expanded(second))
    except (OSError, ValueError):
        return False


def refuse_inputs(path: FilePath, inputs: Iterable[FilePath]) -> None:
    if any(_is_same(path, source) for source in inputs):
        raise InputError(f"{path} is an input, and is never written over. Choose another name.")


def checked_target(path: FilePath, suffixes: Collection[str], inputs: Iterable[FilePath] = ()) -> Path:
    """The path, once it is seen to be one that may be written."""
    refuse_inputs(path, inputs)
    target = expanded(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell a format from the name {target}. End it with {' or '.join(suffixes)}.")
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(
            f"Cannot write {target}: " + ("it is a folder." if target.is_dir() else "its folder does not exist.")
        )
    if not os.access(target.resolve().parent, os.W_OK):
        raise InputError(f"Cannot write {target}: its folder is read-only.")
    return target


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A scratch path beside the target, which takes the target's place only if all goes well."""
    target = target.resolve()  # So that a link stays a link.
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix.lower()}")
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: FilePath, suffixes: Collection[str], inputs: Iterable[FilePath], text: str) -> None:
    with replacing(checked_target(path, suffixes, inputs)) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
