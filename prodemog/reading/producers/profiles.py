"""One profile for each producer whose files need more than the general rules."""

from collections.abc import Sequence

from attrs import evolve

from prodemog.reading.producers.profile import NO_PROFILE, Companion, Profile
from prodemog.reading.vocabulary.words import fold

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
        "demo_fasec": "births",
        "demo_fordagec": "births",
        "demo_frate": "asfr",
    },
    open_width=5,
    total_is_tfr=True,
)

UNITED_NATIONS = Profile(name="UN World Population Prospects, as CSV", headings=r"\|locid\|", scale=1000)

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
