"""Standard output is for data, so what an author's code prints goes to standard error."""

import sys
import threading


class _Aside:
    """Unlike `redirect_stdout`, it puts the stream back even if threads enter and leave in any order."""

    def __init__(self) -> None:
        self._lock, self._depth, self._stream = threading.Lock(), 0, sys.stdout

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._stream, sys.stdout = sys.stdout, sys.stderr
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                sys.stdout = self._stream


printing_aside = _Aside()
