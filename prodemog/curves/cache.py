"""The user's cache folder. Whatever goes wrong with it costs only time.

Each entry is a file with a checksum and a line of JSON. It is put in place whole, so several processes can share them.
"""

import hashlib
import json
import os
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import prodemog_core
from prodemog.output.files import replacing

MOST_ENTRIES = 1000  # Of 5 to 20 kB. Those least recently used give way.


class Cache:
    def get(self, key: str) -> Any:
        with suppress(OSError, ValueError, RuntimeError):
            if path := _path(key):
                checksum, _, text = path.read_bytes().partition(b"\n")
                if checksum == _checksum(path, text):
                    with suppress(OSError):
                        os.utime(path)
                    return json.loads(text)
        return None

    def put(self, key: str, content: Any) -> None:
        with suppress(OSError, ValueError, RuntimeError):
            if path := _path(key):
                text = json.dumps(content).encode()
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as scratch:
                    scratch.write_bytes(_checksum(path, text) + b"\n" + text)
                for old in sorted(path.parent.glob("*.starts"), key=os.path.getmtime)[:-MOST_ENTRIES]:
                    old.unlink()


def _path(key: str) -> Path | None:
    """None where the cache is switched off."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("PRODEMOG_CACHE", "")
    if chosen.lower() in ("off", "0", "no", "false"):
        return None
    folder = Path(chosen).expanduser() if chosen else user_cache_path("prodemog", appauthor=False)
    return folder / f"{hashlib.sha256(key.encode() + _environment()).hexdigest()}.starts"


def _checksum(path: Path, text: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + text).hexdigest().encode()


@cache
def _environment() -> bytes:
    """The code that does the search, and what it runs on."""
    import scipy

    digest = hashlib.sha256(repr([sys.version, platform.machine(), np.__version__, scipy.__version__]).encode())
    for source in sorted(Path(prodemog_core.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()
