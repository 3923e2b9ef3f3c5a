"""Finding the file of exposure that a producer publishes beside a file of counts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prodemog.reading.producers.profile import Companion

_MOST_NEIGHBOURS = 5_000


def companions(path: Path, title: str, companion: Companion) -> list[Path]:
    """The files beside `path` whose titles differ from its own only in their subject."""
    wanted = _signature(title, companion.counts, companion)
    return [other for other, start in _neighbours(path) if _signature(start, companion.exposure, companion) == wanted]


def _signature(title: str, subject: str, companion: Companion) -> list[str] | None:
    """A title without its subject: the population, the layout and the date of release."""
    dated = re.search(rf"(?s).*?{companion.release}", title)
    if not dated or not re.search(subject, dated[0]):
        return None
    return re.findall(r"\w+", re.sub(f"{subject}|{companion.ignored}", " ", dated[0]))


def _neighbours(path: Path) -> Iterator[tuple[Path, str]]:
    """The text files in the same folder, each with its beginning."""
    try:
        candidates = sorted(other for other in path.parent.iterdir() if other.suffix.lower() == ".txt")
    except OSError:
        return
    for other in candidates[:_MOST_NEIGHBOURS]:
        with suppress(OSError):
            if other.is_file():
                with other.open(encoding="utf-8-sig", errors="replace") as file:
                    yield other, file.read(500)
