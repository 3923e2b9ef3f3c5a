"""The customs of those who publish data, kept out of the stages.

A producer whose files need more than the general rules has a `Profile`. It may lead from a file of counts to the file
of exposure that is published beside it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve, field, frozen

from prodemog.reading.vocabulary.words import fold

_MOST_NEIGHBOURS = 5_000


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
    """For the code of a dataset, which stands in a column or in the file's name, the measure that it holds."""
    reached: Sequence[str] = ()
    """Those of them that are by the age reached during the year."""
    open_width: float = 0
    """The years of age to whose women the births of an open group at a round age are related, if that is fixed."""
    total_is_tfr: bool = False
    """The row of all ages gives the TFR, and not the general fertility rate."""
    refusal: str = ""
    """What such a file is, if it holds no schedules unless --column picks some."""
    rate: str = ""
    """The heading that the refusal suggests for asfr."""

    def dataset_in(self, text: str) -> str:
        return next((code for code in self.datasets if re.search(rf"(?i){code}(?![a-z])", text)), "")

    def fits(self, title: str, headings: str) -> bool:
        return bool(re.search(self.title, title) and re.search(self.headings, headings))


NO_PROFILE = Profile(name="")


_SUBJECT = r"(?i:life tables?|population|death|birth|fertility|exposure|expectancy)"

HUMAN_DATABASES = Profile(
    name="Human Mortality Database and Human Fertility Database",
    title=rf"^[^\n]*{_SUBJECT}(?s:.*)Last modified: ?\d",
    columns={"code": "country"},
    caption=r"^(.*?)(?:Last modified|\n|$)",
    keys={"country": rf"^((?:(?!{_SUBJECT}).)+),[^,]*{_SUBJECT}", "sex": r"\), (Total)\b"},
    companion=Companion(
        counts=r"\b(Deaths|Live births)\b",
        exposure=r"\b(Exposure to risk|Female (population )?exposure)\b",
        ignored=r"\b(and|period|birth order)\b",
        release=r"Last modified[^\n]*",
    ),
)

# These head their cohorts "Year".
HUMAN_DATABASES_BY_COHORT = evolve(
    HUMAN_DATABASES,
    title=rf"^[^\n]*{_SUBJECT}[^\n]*\(cohort(?s:.*)Last modified: ?\d",
    columns={"code": "country", "year": "cohort"},
)

HUMAN_DATABASES_WITHOUT_TITLE = Profile(
    name="Human Fertility Database, without its title", headings=r"^\|code\|year\|age\|", columns={"code": "country"}
)

PARITY_TABLES = evolve(
    HUMAN_DATABASES,
    name="Human Fertility Database, by parity",
    title="",
    headings=r"\|m1x\|",
    refusal="a parity table, whose rates are per woman who has had one birth fewer",
    rate="m1x",
)

EUROSTAT = Profile(
    name="Eurostat",
    headings=r"geo time|\|geo\|.*\|obs value\||\|time\|geo\|.*\|value\||\|geo\|time\|value\|",
    datasets={
        "demo_pjan": "population",
        "demo_pjangroup": "population",
        "demo_magec": "deaths",
        "demo_mager": "deaths",
        "demo_fager": "births",
        "demo_fasec": "births",
        "demo_fordagec": "births",
        "demo_frate": "asfr",
    },
    reached=("demo_mager", "demo_fager"),
    open_width=5,
    total_is_tfr=True,
)

UNITED_NATIONS = Profile(
    name="UN World Population Prospects, as CSV",
    headings=r"\|locid\|",
    columns={f"tpopulation{sex}1july": f"population {sex}" for sex in ("", "male", "female")},
    scale=1000,
)

# The first that fits is used.
PROFILES = [
    PARITY_TABLES,
    HUMAN_DATABASES_BY_COHORT,
    HUMAN_DATABASES,
    HUMAN_DATABASES_WITHOUT_TITLE,
    EUROSTAT,
    UNITED_NATIONS,
]


def profile_of(title: str, headings: Sequence[Sequence[str]]) -> Profile:
    joined = f"|{'|'.join(fold(' '.join(parts)) for parts in headings)}|"
    return next((profile for profile in PROFILES if profile.fits(title, joined)), NO_PROFILE)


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
