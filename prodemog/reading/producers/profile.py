"""What can be said about a producer's files."""

import re
from collections.abc import Mapping

from attrs import field, frozen


@frozen
class Companion:
    """How the title of a file of counts leads to the file of exposure beside it. Each field is a pattern."""

    counts: str
    exposure: str
    ignored: str
    """Words in which the two titles may differ, besides those."""
    release: str
    """The end of the title, which dates the file."""


@frozen(kw_only=True)
class Profile:
    name: str
    title: str = ""
    """A pattern that is found in the title of the producer's files."""
    headings: str = ""
    """A pattern that is found in their folded headings, which are joined as in `|year|age|`."""
    columns: Mapping[str, str | None] = field(factory=dict)
    """Our names for folded headings, as with --column. None drops a column."""
    scale: float | None = None
    """The persons in one unit of a count, where the files do not say."""
    caption: str = ""
    """A pattern whose first group is the part of the title that describes the table. Its wording is fixed, so the
    measure that it names is not open to doubt."""
    keys: Mapping[str, str] = field(factory=dict)
    """For each key that the caption states, a pattern whose first group is its value."""
    companion: Companion | None = None
    datasets: Mapping[str, str] = field(factory=dict)
    """For the code of a dataset, which stands in a column of its own, the measure that it holds."""
    open_width: float = 0
    """The years of age to whose women the births of an open group at a round age are related, if that is fixed."""
    total_is_tfr: bool = False
    """The row of all ages gives the TFR, and not the general fertility rate."""
    refusal: str = ""
    """What such a file is, if it holds no schedules unless --column picks some."""
    rate: str = ""
    """The heading that the refusal suggests for asfr."""

    def fits(self, title: str, headings: str) -> bool:
        return bool(re.search(self.title, title) and re.search(self.headings, headings))


NO_PROFILE = Profile(name="")
