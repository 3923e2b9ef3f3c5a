"""Labels that would come out wrong if the code page that was guessed is not the file's."""

import re
from collections.abc import Iterable

from prodemog.reading.advice import NeedsOption
from prodemog.reading.formats.sources import depends_on_code_page
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.headings import meaning
from prodemog_core.wording import option


def refuse_doubtful_letters(table: Table, labels: Iterable[str]) -> None:
    if not table.guessed_code_page:
        return
    # An accented heading that is understood shows that the code page is right.
    meanings = [meaning(parts) for parts in table.headings if not "".join(parts).isascii()]
    doubtful = next(filter(depends_on_code_page, labels), None)
    if doubtful and not any(found.role or found.measure for found in meanings):
        raise NeedsOption(
            f"{table.name} is not UTF-8, and the label '{doubtful}' reads otherwise in other code pages. If it is "
            f"right, give {option(encoding='cp1252')}; if not, another such as cp1250, cp1251 or cp850.",
            encoding="cp1252",
        )


def refuse_garbled_headings(table: Table, headings: Iterable[str]) -> None:
    """Headings that become keys are refused only for a run of accents, which is another alphabet."""
    refuse_doubtful_letters(table, [text for text in headings if re.search(r"[^\x00-\x7f]{3}", text)])
