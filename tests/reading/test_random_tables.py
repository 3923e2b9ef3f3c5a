"""Known schedules are laid out at random. Whole, each reads as the truth; damaged, as the truth or not at all."""

import csv
import io
from dataclasses import dataclass, field
from itertools import product
from random import Random

import numpy as np
import openpyxl
import pytest

from prodemog.reading import read
from prodemog_core.errors import InputError, gathered_notices

pytestmark = pytest.mark.slow

SEEDS = range(150)
WORDS = [
    {"age": "Age", "year": "Year", "sex": "Sex", "female": "Females", "male": "Males", "total": "All ages"}
    | {"population": "Population", "deaths": "Deaths", "asfr": "Fertility rate"},
    {"age": "Età", "year": "Anno", "sex": "Sesso", "female": "Femmine", "male": "Maschi", "total": "Totale"}
    | {"population": "Popolazione", "deaths": "Decessi", "asfr": "Tasso di fecondità"},
    {
        "age": "Alter",
        "year": "Jahr",
        "sex": "Geschlecht",
        "female": "WEIBLICH",
        "male": "MÄNNLICH",
        "total": "Insgesamt",
    }
    | {"population": "Bevölkerung", "deaths": "Gestorbene", "asfr": "Geburtenziffer"},
]
# A single year, a group and an open group.
AGE_STYLES = [
    ("{0}", "{0}", "{0}"),
    ("{0}", "{0}-{1}", "{0}+"),
    ("Y{0}", "Y{0}-{1}", "Y_GE{0}"),
    ("{0} years", "{0} to {1} years", "{0} years and over"),
    ("Residing, aged {0}", "Residing, aged {0} to {1}", "Residing, aged {0} or more"),
]
FOOTERS = [[], [["Source: an office, 2024"]], [[], ["Footnotes:"], ["1", "Figures for 2020 are provisional."]]]
FOOTERS.append([[f"A remark, the {ordinal}"] for ordinal in ("first", "second", "third", "fourth", "fifth")] * 5)


def life_table(ages, level):
    force = level * (0.0005 + 0.00003 * np.exp(0.1 * ages))
    dying = np.append(-np.expm1(-force[:-1] * np.diff(ages)), 1).round(6)
    return {"qx": dying, "lx": (100_000 * np.cumprod([1, *(1 - dying[:-1])])).round()}


@dataclass
class Sample:
    """Values by year, sex, age and measure, as they are printed, and the rows that print them."""

    random: Random
    truth: dict = field(default_factory=dict)
    rows: list = field(default_factory=list)

    def __post_init__(self):
        choose = self.random.choice
        self.subject, self.words = choose(["population", "deaths", "asfr", "life table"]), choose(WORDS)
        lives = [np.arange(0, 90, 5), np.array([0, 1, *range(5, 90, 5)]), np.arange(0, 61)]
        self.ages = choose([np.arange(15, 50, 5), np.arange(15, 50)] if self.subject == "asfr" else lives)
        self.years = choose([[None], [1990, 2000], [2018, 2019, 2020]])
        self.sexes = [None] if self.subject == "asfr" else choose([[None], ["female", "male"]])
        self.measures = ["qx", "lx"] if self.subject == "life table" else [self.subject]
        self.separator, self.decimal = choose([",.", ";,", "\t.", "|."])
        self.style = choose(AGE_STYLES)
        self.unit = choose([1, 1000]) if self.subject == "asfr" else 1
        for year, sex in product(self.years, self.sexes):
            for measure, values in self.schedule().items():
                self.truth |= {(year, sex, age, measure): value for age, value in zip(self.ages, values, strict=True)}
        self.lay_out()

    def schedule(self):
        level = self.random.uniform(0.8, 1.6)
        if self.subject == "life table":
            return life_table(self.ages, level)
        if self.subject == "asfr":
            return {"asfr": (self.unit * level * 0.1 * np.exp(-(((self.ages - 27) / 8) ** 2))).round(5)}
        return {self.subject: [self.random.randint(3_000, 9_000) for _ in self.ages]}

    def label(self, axis, value):
        if axis != "age" or value == "total":
            return self.words.get(value, str(value))
        last = value + (4 if value == 1 and self.ages[2] == 5 else self.ages[-1] - self.ages[-2]) - 1
        is_open = value == self.ages[-1] and self.subject != "asfr"
        is_single = last == value or (value == 0 and self.ages[1] == 1)
        return self.style[2 if is_open else 0 if is_single else 1].format(value, last)

    def number(self, place):
        ages = self.ages if place["age"] == "total" else [place["age"]]
        value = sum(self.truth[place["year"], place["sex"], age, place["measure"]] for age in ages)
        return np.format_float_positional(value, trim="-").replace(".", self.decimal)

    def lay_out(self):
        chance, choose = self.random.random, self.random.choice
        self.has_total = self.subject in ("population", "deaths") and chance() < 0.6
        ages = choose([["total", *self.ages], [*self.ages, "total"]]) if self.has_total else list(self.ages)
        axes = {"year": self.years, "sex": self.sexes, "age": ages, "measure": self.measures}
        varying = [axis for axis in ("year", "sex") if axes[axis][0]]
        across = [axis for axis in varying if chance() < 0.4]
        if len(self.measures) == 1 and "year" in varying and not across and chance() < 0.4:
            across = ["age"]
        if not across or len(self.measures) > 1:
            across.append("measure")
        down = [axis for axis in (*varying, "age") if axis not in across]
        section = down.pop(0) if len(down) > 1 and "age" in down and chance() < 0.3 else None
        self.random.shuffle(down)
        columns = [dict(zip(across, values, strict=True)) for values in product(*(axes[axis] for axis in across))]
        has_flags = len(across) == 1 and "age" in down and chance() < 0.2

        title = f"{self.words.get(self.subject, 'Life table')} - Ruritania"
        self.rows += [[title], []] if "measure" not in across or chance() < 0.5 else []
        for axis in across:
            stub = [self.words[each] if axis == across[-1] else "" for each in down]
            self.rows.append(stub + [self.label(axis, column[axis]) for column in columns] + ["Notes"] * has_flags)
        self.first = len(self.rows)
        fixed = {axis: values[0] for axis, values in axes.items()}
        for part in axes[section] if section else [None]:
            self.rows += [[self.label(section, part)]] if section else []
            for values in product(*(axes[axis] for axis in down)):
                place = fixed | ({section: part} if section else {}) | dict(zip(down, values, strict=True))
                cells = [self.label(axis, place[axis]) for axis in down]
                cells += [self.number(place | column) for column in columns]
                self.rows.append(cells + [choose(["", "p", "revised"])] * has_flags)
        self.data = [row for row in range(self.first, len(self.rows)) if len(self.rows[row]) > 1]
        self.values = range(len(down), len(down) + len(columns))
        self.rows += choose(FOOTERS)

    def text(self):
        stream = io.StringIO()
        csv.writer(stream, delimiter=self.separator, lineterminator="\n").writerows(self.rows)
        return stream.getvalue()

    def workbook(self):
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in self.rows:
            book.active.append(row)
        book.save(stream)
        return stream.getvalue()

    def in_standard_units(self):
        unit = {"asfr": self.unit, "lx": 100_000}
        return {place: value / unit.get(place[3], 1) for place, value in self.truth.items()}


def found_in(data):
    rows = data.table().to_dict("records")
    cells = {(row.get("year"), row.get("sex"), row["age"], name): row[name] for row in rows for name in data.measures}
    return {place: value for place, value in cells.items() if not np.isnan(value)}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_whole_table_reads_as_the_truth(saved, seed):
    sample = Sample(Random(seed))
    data = read(saved(sample.workbook() if seed % 10 == 0 else sample.text()))
    assert set(data.keys) <= {"year", "sex"}
    assert found_in(data) == pytest.approx(sample.in_standard_units())


def spoil_a_value(sample, row):
    sample.rows[row][sample.random.choice(sample.values)] = sample.random.choice(
        ["n/a?", "1O5", "#DIV/0!", "3-4", "<5"]
    )


def spoil_an_age(sample, row):
    header = sample.rows[sample.first - 1]
    if sample.words["age"] in header:
        sample.rows[row][header.index(sample.words["age"])] = sample.random.choice(["", "2O", "#REF!", "45540", "1e9"])


def repeat_a_row(sample, row):
    sample.rows.insert(row, sample.rows[row])


def add_a_cell(sample, row):
    sample.rows[row].insert(sample.random.choice(sample.values), "7")


def change_the_separator(sample, row):
    sample.rows[row] = [("\t" if sample.separator == ";" else ";").join(sample.rows[row])]


def insert_a_remark(sample, row):
    sample.rows.insert(row, sample.random.choice([[], ["(continued)"], ["Note: break in series"], ["Page 2"]]))


def repeat_the_header(sample, row):
    sample.rows.insert(row, sample.rows[sample.first - 1])


def lose_the_header(sample, row):
    del sample.rows[: sample.first]


def lose_a_row(sample, row):
    del sample.rows[row]


def cut_short(sample, row):
    del sample.rows[row + 1 :]


HARMS = [spoil_a_value, spoil_an_age, repeat_a_row, add_a_cell, change_the_separator, insert_a_remark]
HARMS += [repeat_the_header, lose_the_header]


@pytest.mark.parametrize("harm", [*HARMS, lose_a_row, cut_short])
def test_a_damaged_table_reads_as_the_truth_or_is_refused(saved, harm):
    for seed in SEEDS[:40]:
        sample = Sample(Random(f"{harm.__name__} {seed}"))
        harm(sample, sample.random.choice(sample.data[2:] or sample.data))
        try:
            with gathered_notices(silent=True) as told:
                found = found_in(read(saved(sample.text())))
        except InputError:
            continue
        is_whole = harm in HARMS and not (harm is repeat_a_row and "An age is repeated" in str(told))
        truth = sample.in_standard_units()
        # Rows that are gone cannot be read, but what is left must be right.
        expected = truth if is_whole else {place: truth.get(place) for place in found}
        assert found == pytest.approx(expected), seed


def test_any_table_is_read_alike_by_its_recipe(saved, read_twice):
    for seed in SEEDS[:60]:
        read_twice(saved(Sample(Random(seed)).text()))


def test_a_slipped_digit_is_caught_by_the_total(saved):
    samples = [sample for seed in SEEDS if (sample := Sample(Random(seed))).has_total]
    for sample in samples:
        sample.rows[sample.random.choice(sample.data)][sample.random.choice(sample.values)] += "0"
        with gathered_notices(silent=True) as told:
            try:
                read(saved(sample.text()))
            except InputError as error:
                told.append(str(error))
        assert "the ages add up to" in " ".join(told)
    assert len(samples) > 30


def stack_as_blocks(sample):
    """Each section gets a caption and a header of its own."""
    header, rows = sample.rows[sample.first - 1], []
    if len(sample.rows[sample.first]) != 1 or sample.first != 1 + 2 * (len(sample.rows[0]) == 1):
        return False
    for row in sample.rows[sample.first : sample.data[-1] + 1]:
        rows += (
            [[], [f"{sample.words.get(sample.subject, 'Life table')}: {row[0]}".replace(":", " -")], header]
            if len(row) == 1
            else [row]
        )
    sample.rows = rows[1:]
    return True


def mark_footnotes(sample):
    marks = [" 1", " 2", "¹", " (1)", "*", " (a)"]
    labels = {sample.label("age", age) for age in sample.ages[[0, -1]]}
    for row in sample.rows:
        row[:] = [
            cell + sample.random.choice(marks) if cell in labels and not cell.isdecimal() else cell for cell in row
        ]
    return True


def unlabel_the_values(sample):
    name = sample.words.get(sample.subject)
    sample.rows = [["Value" if cell == name else cell.replace(f"{name} - ", "") for cell in row] for row in sample.rows]
    return name is not None


@pytest.mark.parametrize(
    ("change", "least_read"), [(stack_as_blocks, 0.9), (mark_footnotes, 0.8), (unlabel_the_values, 0.25)]
)
def test_a_table_in_another_dress_reads_as_the_truth_or_is_refused(saved, change, least_read):
    samples = [
        sample for seed in range(300 if change is stack_as_blocks else 100) if change(sample := Sample(Random(seed)))
    ]
    were_read = 0
    for sample in samples:
        try:
            with gathered_notices(silent=True):
                found = found_in(read(saved(sample.text())))
        except InputError:
            continue
        assert found == pytest.approx(sample.in_standard_units()), sample.text()[:400]
        were_read += 1
    assert were_read >= least_read * len(samples) > 3
