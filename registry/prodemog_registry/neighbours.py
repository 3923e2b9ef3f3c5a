"""The modules beside a model's file, which it may import as a script would.

Neither they nor the file stay among Python's modules. So two folders may each have their own `shapes.py`, an edit is
seen, and the functions are sent to workers whole.
"""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

_LENT: dict[str, set[str]] = {}
"""The folder that we have put on Python's path, with the modules that were known before."""


class Neighbours:
    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._sources: dict[Path, bytes | None] = {}

    @contextmanager
    def of(self, module: ModuleType) -> Iterator[None]:
        """While the file runs it is a known module, as a dataclass needs, and its folder is searched first."""
        _move_out()
        importlib.invalidate_caches()
        known, wrote = set(sys.modules), sys.dont_write_bytecode
        is_ours = self._folder not in sys.path
        sys.modules[module.__name__], sys.dont_write_bytecode = module, True
        sys.path.insert(0, self._folder)
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote
            sys.modules.pop(module.__name__, None)
            with suppress(ValueError):
                sys.path.remove(self._folder)
            for name in _modules_in(self._folder, known) if is_ours else ():
                if file := getattr(sys.modules.pop(name), "__file__", None):
                    self._sources[Path(file)] = _content(Path(file))

    def have_changed(self) -> bool:
        return any(_content(path) != source for path, source in self._sources.items())

    def move_in(self) -> None:
        """For imports inside functions. The folder comes last, where it can hide no other module."""
        if self._folder not in sys.path:
            _move_out()
            sys.path.append(self._folder)
            _LENT[self._folder] = set(sys.modules)


def _move_out() -> None:
    while _LENT:
        folder, known = _LENT.popitem()
        for name in _modules_in(folder, known):
            del sys.modules[name]
        with suppress(ValueError):
            sys.path.remove(folder)


def _modules_in(folder: str, known: set[str]) -> list[str]:
    """The new ones that were found by searching this folder, and not merely somewhere below it."""
    tops = set()
    for name in sys.modules.keys() - known:
        found = getattr(sys.modules[name], "__dict__", {}) if "." not in name else {}
        if any(Path(place).parent == Path(folder) for place in found.get("__path__") or [found.get("__file__") or ""]):
            tops.add(name)
    return [name for name in list(sys.modules) if name.partition(".")[0] in tops]


def _content(path: Path) -> bytes | None:
    with suppress(OSError):
        return path.read_bytes()
    return None
