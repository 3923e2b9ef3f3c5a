"""The options that several features have. A function takes one by naming an argument after it."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

from prodemog.options.option import REQUIRED, InPython, Option, Pick, Source, named, selection, switch, whole_number
from prodemog_core import InputError, option
from prodemog_core.fitting.options import READINGS
from prodemog_core.mortality.summaries import BOYS_PER_GIRL, checked_sex_ratio
from prodemog_core.uncertainty.bootstrap import FEWEST_REPLICATES, MOST_REPLICATES

LossName = Literal["squares", "log", "poisson", "binomial"]
Reading = Literal["auto", "mean", "middle", "groups"]
ErrorsName = Literal["sandwich", "classical"]
Sex = Literal["female", "male", "both"]

FITTING, UNCERTAINTY, READING_DATA, WRITING, WORKERS = "Fitting", "Intervals", "Reading the data", "Output", "Workers"


def _check_level(level: float, name: str) -> None:
    if not 0 < level < 1:
        raise InputError(f"{option(name)} is a share such as 0.95, between 0 and 1, not {level:g}.")


def _check_replicates(count: int, name: str) -> None:
    if count and not FEWEST_REPLICATES <= count <= MOST_REPLICATES:
        allowed = f"{FEWEST_REPLICATES} to {MOST_REPLICATES:,}"
        raise InputError(f"{option(name)} takes {allowed} replicates; 500 is usually enough.")


def check_intervals_are_wanted(intervals: bool, level: float, seed: int) -> None:
    if not intervals and (level, seed) != (LEVEL.default, SEED.default):
        raise InputError(
            f"{option('level')} and {option('seed')} concern the intervals. Add {option(intervals=True)}, or leave "
            "them out."
        )


def _headings(texts: Sequence[str], flag: str) -> dict[str, str | None]:
    return {name: heading or None for name, heading in named(texts, flag).items()}


def _relabelling(texts: Sequence[str], flag: str) -> dict[str, str]:
    """Either label may hold a sign such as >=, which does not divide them."""
    pairs = [re.split(r"(?<![<>])=", text, maxsplit=1) for text in texts]
    for pair in pairs:
        if len(pair) != 2 or not pair[0].strip():
            raise InputError(f"{flag} takes OLD=NEW, not '{'='.join(pair)}'.")
    if len({old for old, _ in pairs}) < len(pairs):
        raise InputError(f"{flag} gives a label more than once. Keep one new text for each.")
    return dict(pairs)


def _recipes(texts: Sequence[str], flag: str) -> dict[str, str]:
    return named([text if re.match(r"[a-z_]+=", text) else f"data={text}" for text in texts], flag)


DATA = Source(
    "data", "DATA...", "A path or several, - for standard input, or example:NAME.",
    default=REQUIRED, type=list, is_positional=True,
    in_python="Or a data frame, a dict of columns, `Schedules`, or a result that is a set of schedules.",
)  # fmt: skip
BASE = Pick(
    "base", "KEY=VALUE|FILE", "The base: keys to pick it by, a file or standard, or both.", type=list,
    in_python='Keys are a dict, as in `{"year": 1960}`. Each schedule takes the base that shares its other keys.',
)  # fmt: skip
SET = Option("set", "NAME=VALUE", "Values of settings, and of parameters to hold.", type=list, parse=named)
PERIODS = Option("periods", "N", "Make a path of N equal steps from each value that is set to FIRST:LAST.", type=int)
LOSS = Option(
    "loss", "NAME", "The loss by which a model is fitted: squares, log, poisson or binomial.", group=FITTING,
    in_python="Or a `Loss` of your own.",
)  # fmt: skip
READING = Option(
    "reading", "HOW",
    "An interval's rate is the curve's mean, its middle, or with groups the mean in groups only. auto is mean for "
    "mortality, and groups for other subjects.",
    default="auto", choices=READINGS, group=FITTING,
)  # fmt: skip
INTERVALS = switch("intervals", "Add confidence intervals. They need counts with exposure, or se.", group=UNCERTAINTY)
ERRORS = Option(
    "errors", "KIND",
    "sandwich gives each age its own error: the given one, that of its count, or its residual. classical takes them "
    "all to be equal, as R's nls does.",
    default="sandwich", choices=get_args(ErrorsName), group=UNCERTAINTY,
)  # fmt: skip
BOOTSTRAP = Option(
    "bootstrap", "N", "Give intervals from so many bootstrap replicates.",
    default=0, type=int, check=_check_replicates, group=UNCERTAINTY,
)  # fmt: skip
LEVEL = Option(
    "level", "SHARE", "The level of the intervals.", default=0.95, type=float, check=_check_level, group=UNCERTAINTY
)
SEED = Option(
    "seed", "N", "The seed of the random draws.", default=0, type=int, check=whole_number(0), group=UNCERTAINTY
)
SEX = Option("sex", "SEX", "female, male or both, for the infant rule, if the data do not say.")
SEX_RATIO = Option(
    "sex_ratio", "N", "Boys per girl at birth.",
    default=BOYS_PER_GIRL, type=float, check=lambda ratio, _: checked_sex_ratio(ratio),
)  # fmt: skip
OPEN_AGE = Option("open_age", "AGE", "Where the open interval starts.", type=float)
EXECUTOR = InPython("executor", "", "Where to run the work. Results do not depend on it.")
PROGRESS = InPython("progress", "", "Called with the pieces done and their total.")
SHARED = {each.name: each for each in list(vars().values()) if isinstance(each, Option)}

SELECT = Option(
    "select", "KEY=VALUE", "Keep the schedules with these keys.", type=list, parse=selection,
    in_python='Each has a value or a list, as in `{"country": "ITA", "year": [1960, 1965]}`.',
)  # fmt: skip
_HOW_TO_READ = (
    Option("measure", "NAME", "What unlabelled values are, or which to work on: asfr, mx, qx, lx, population, …."),
    Option(
        "per", "N",
        "The unit of rates, such as 1000; the radix of survivors; or the persons in one unit of a population. group is "
        "for a cohort's births per woman over each whole age group.",
    ),
    Option("sheet", "NAME", "A workbook's sheet: its name, its number from 1, or all."),
    Option(
        "columns", "NAME=HEADING", "Our name for a column. A heading with no name is dropped.",
        type=list, parse=_headings, in_python='As in `{"age": "Alter", "Notes": None}`.',
    ),
    Option("exposure", "FILE", "Person-years to join to births or deaths; or a file for each source.", type=list),
    Option("age_convention", "KIND", "completed, reached (during the year), middle (17.5 for 15-19) or central (17)."),
    Option("last_age", "KIND", "Whether the last age is open or closed."),
    Option("decimal", "MARK", "The decimal mark: a point or a comma."),
    Option("encoding", "NAME", "The text's encoding, such as cp1250."),
    Option("separator", "MARK", "What stands between the cells of a text file: one character, tab or space."),
    Option("header", "N", "The header's line, counted from 1; its lines, as in 4-5; or none."),
    Option("rows", "FIRST-LAST", "The lines that hold the data, as in 5-105 or 5-."),
    Option(
        "relabel", "OLD=NEW", "A new text for cells. An empty one sets a row aside, or makes a value missing.",
        type=list, parse=_relabelling, in_python='As in `{"Infants": "0"}`.',
    ),
    switch("birth_orders", "Read each birth order in place of their total, with the key order."),
    Option("tfr", "N|FILE", "The TFR, to make rates of each age's share of the births."),
    switch("as_written", "In PRODEMOG's files, keep 0.1 as a number. By its custom it stands for zero."),
    Option(
        "recipe", "FILE.toml", "Read just what this recipe names. Put exposure= or base= before one for that file.",
        type=list, parse=_recipes, in_python='As in `{"data": path, "exposure": path}`, or one path.',
    ),
    Option("save_recipe", "FILE.toml", "Write the reading as a recipe to correct, even if the file is refused."),
)  # fmt: skip
HOW_TO_READ = (
    SELECT,
    Option("ages", "FIRST-LAST", "Keep these completed ages, as in 15-49 or 80+."),
    *(each.but(group=READING_DATA) for each in _HOW_TO_READ),
)

PRINTING = (
    Option("table", "NAME", "Another of the result's tables."),
    Option("output", "FILE", "Write the table to .csv, .json, .tex or .md, or every table to .xlsx."),
    Option(
        "format", "FORMAT", "table, csv, json, latex or markdown. Without it, a terminal gets what fits.", group=WRITING
    ),
    Option("keep", "COLUMN,COLUMN", "Only these columns of the table.", group=WRITING),
    switch("strict", "Give the output as usual, then exit with status 3 if the result has a caution.", group=WRITING),
)
PLOTTING = (
    Option("plot", "FILE", "Draw a figure to .png, .svg or .pdf."),
    Option("figure", "NAME", "Another of the result's figures."),
)
REPORT = Option("report", "FILE.html", "Also write a self-contained report.")
SAVE = Option("save", "FILE.json", "Save the result, for the command load.")
PARALLEL = (
    Option("executor", "N", "Use N processes. By default, long work takes every core.", type=int, group=WORKERS),
    Option("scheduler", "ADDRESS", "Use the Dask cluster at this address.", group=WORKERS),
)
