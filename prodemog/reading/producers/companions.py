"""Finding the file of exposure that a producer publishes beside a file of counts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prodemog.reading.producers.profile import Companion

_MOST_NEIGHBOURS = 5_000


def companions(path: Path, title: str, companion: Companion) -> dict[Path, bool]:
    """The files beside `path` whose titles differ from its own only in subject, and whether each is of its release."""
    wanted = _signature(title, companion.counts, companion)
    found = {other: _signature(start, companion.exposure, companion) for other, start in _neighbours(path)}
    return {other: own == wanted for other, own in found.items() if own and wanted and own[0] == wanted[0]}


def _signature(title: str, subject: str, companion: Companion) -> list[list[str]] | None:
    """The words of a title without its subject, and those of its date of release."""
    dated = re.search(rf"(?s)(.*?)({companion.release})", title)
    if not dated or not re.search(subject, dated[1]):
        return None
    return [re.findall(r"\w+", re.sub(f"{subject}|{companion.ignored}", " ", part)) for part in (dated[1], dated[2])]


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
