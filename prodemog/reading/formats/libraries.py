"""Calling the libraries that know a format, so that only our own errors come out."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from prodemog_core.errors import InputError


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
