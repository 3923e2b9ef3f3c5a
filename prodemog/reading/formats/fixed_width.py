"""The fixed-width text files of PRODEMOG 3.0: a title line, a header line, then columns that may touch."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, define, evolve

from prodemog.reading import limits
from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Cells, Grid
from prodemog.reading.vocabulary.headings import read_title
from prodemog.reading.vocabulary.numerals import number
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_SEXES = {"F": "female", "M": "male", "T": "both"}
_OWN_HEADER = re.compile(rb"(?im)^\s*(CODEAGE|COD/AGES|CODTIM|CODE +\d[\d. ]*$)|\(PARTIAL TOTAL")

_Records = Iterator[tuple[int, dict[str, Any]]]


@define
class _File:
    name: str
    file_name: str
    lines: list[str]
    as_written: bool
    notes: list[str] = Factory(list)

    def data(self) -> list[tuple[int, str]]:
        return [(line, text) for line, text in enumerate(self.lines[2:], 3) if text]

    def fault(self, line: int, what: str) -> InputError:
        return InputError(f"{self.name}, line {line}, {what}. Correct it to PRODEMOG's fixed-width layout.")

    def code(self, line: int, pattern: str, example: str) -> re.Match[str]:
        match = re.match(pattern, self.lines[line - 1].upper())
        if not match:
            raise self.fault(line, f"does not begin with a code such as {example}")
        return match

    def numbers(self, line: int, start: int, width: int, count: int | None = None, zero: bool = True) -> list[float]:
        """The numbers in cells of one width. With a count, cells that a short line lacks are missing."""
        text = self.lines[line - 1][start:].split("(")[0].rstrip()
        cells = [text[first : first + width].strip() for first in range(0, len(text), width)]
        if len(text) % width or any(" " in cell for cell in cells):
            if len(text.split()) != (count or len(cells)) or any(len(cell) > width + 3 for cell in text.split()):
                raise self.fault(line, f"does not divide into cells of {width} characters from column {start + 1}")
            cells = text.split()
        if count and len(cells) > count:
            raise self.fault(line, f"has {len(cells)} values where {count} are expected")
        values = []
        for cell in cells:
            value = number(cell.replace(",", "."))
            if value is None:
                raise self.fault(line, f"has '{cell}' where a number is expected")
            if zero and not self.as_written and cell in ("0.1", ".1"):
                self.notes.append(
                    f"0.1 stands for zero, as is PRODEMOG's custom ({option(as_written=True)} keeps the number)"
                )
                value = 0.0
            values.append(value)
        return values + [math.nan] * ((count or 0) - len(values))

    def most_cells(self, start: int, width: int) -> int:
        return max(math.ceil((len(text) - start) / width) for _, text in self.data())


def _fertility(file: _File) -> _Records:
    ages = [float(age) for age in re.findall(r"\d\d\.5", file.lines[1])]
    count = file.most_cells(6, 6)
    if len(ages) < count:
        if count not in (8, 36):
            raise file.fault(2, f"does not give the mid-ages of the {count} rates")
        ages = list(np.arange(12.5, 48, 5) if count == 8 else np.arange(14.5, 50))
    for line, _ in file.data():
        country, digits = file.code(line, r"(\d{3})(\d{3})", "035930").groups()
        keys = {"country": country, "year": int(digits) + (1000 if int(digits) >= 776 else 2000)}
        for age, rate in zip(ages, file.numbers(line, 6, 6, len(ages)), strict=True):
            yield line, {**keys, "age": age, "asfr per 1000": rate}


def _survivors(file: _File) -> _Records:
    for line, _ in file.data():
        sex, country, digits = file.code(line, r"([FMT])(\d{3})(\d{4})", "M0411782").groups()
        keys = {"country": country, "year": _year_or_span(file, digits), "sex": _SEXES[sex]}
        for position, survivors in enumerate(file.numbers(line, 8, 7)):
            yield line, {**keys, "age": position if position < 2 else 5 * (position - 1), "lx": survivors}


def _year_or_span(file: _File, digits: str) -> str:
    """1782 is a year and 3638 is 1936-38. The format dates from 2000, so 2022 is 1920-22."""
    first, last = int(digits[:2]), int(digits[2:])
    if 1700 <= int(digits) <= 2020:
        return digits
    start = 1900 + first if last >= first else 1800 + first
    if first == 20 or last < first:
        file.notes.append(f"the code {digits} is the span {start}-{1900 + last}")
    return f"{start}-{1900 + last}"


def _totals(file: _File) -> _Records:
    years = re.findall(r"\d{4}", file.lines[1])
    for line, _ in file.data():
        sex, country = file.code(line, r"PO([FMT])(\w{3})", "POT035").groups()
        for year, population in zip(years, file.numbers(line, 6, 8, len(years)), strict=False):
            yield line, {"country": country, "year": year, "sex": _SEXES[sex], "population": population}


def _survivors_by_sex(file: _File) -> _Records:
    for line, text in file.data():
        for sex, survivors in zip(("female", "male"), file.numbers(line, 3, 10, 2), strict=True):
            yield line, {"sex": sex, "age": text[:3], "lx": survivors}


def _population_by_sex(file: _File) -> _Records:
    """The program goes by position and not by label: its last group, printed as 94-99, is open."""
    years = re.findall(r"\b\d{4}\b", file.lines[1]) or re.findall(r"\b\d{4}\b", file.lines[0])
    keys = {"year": years[0]} if len(set(years)) == 1 else {}
    for position, (line, text) in enumerate(file.data()):
        age = re.sub(r"\s*-\s*", "-", text[:5])
        if position == len(file.data()) - 1 and 5 * position >= 70:
            age = f"{5 * position}+"
        for sex, population in zip(("male", "female"), file.numbers(line, 5, 10, 2), strict=True):
            yield line, {**keys, "sex": sex, "age": age, "population": population}


def _survival_ratios(file: _File) -> _Records:
    letter = re.match(r"QP([FM])", file.file_name.upper())
    sex = _SEXES[letter[1]] if letter else read_title(file.lines[0]).keys.get("sex")
    file.notes.append("left out q0")
    for line, _ in file.data():
        keys = {"year": file.code(line, r"\d{4}", "1975")[0], **({"sex": sex} if sex else {})}
        for position, ratio in enumerate(file.numbers(line, 10, 6)):
            yield line, {**keys, "age": 5 * position, "survival_ratio": ratio / 100_000}


def _fertility_by_period(file: _File) -> _Records:
    file.notes.append("births per woman over five years are divided by 5")
    for line, _ in file.data():
        year = file.code(line, r"\d{4}", "1975")[0]
        for position, births in enumerate(file.numbers(line, 4, 10, 8, zero=False)):
            yield line, {"year": year, "age": 10 + 5 * position, "asfr": births / 5}


def _net_maternity(file: _File) -> _Records:
    for line, text in file.data():
        cells = [text[4:14].strip(), text[14:].strip()]
        yield line, {"age": text[:4], "asfr": cells[0], "nLx": cells[1]}


def _censuses(file: _File) -> _Records:
    code = re.compile(r"\s*([FMT])(\d{3})(\d\d)\s*")
    starts = [line for line, text in enumerate(file.lines, 1) if code.fullmatch(text.upper())]
    for start in starts:
        sex, country, year = file.code(start, code.pattern, "M01466").groups()
        keys = {"country": country, "year": 1900 + int(year), "sex": _SEXES[sex]}
        counts: list[tuple[int, float]] = []
        total, line = None, start
        while not total and line < len(file.lines):
            line += 1
            total = re.search(r"\(PARTIAL TOTAL *= *(\d*)", file.lines[line - 1].upper())
            counts += [(line, count) for count in file.numbers(line, 0, 8)]
        if len(counts) != 76:
            raise file.fault(start, f"begins a census of {len(counts)} counts, not of 76 for ages 0 to 74 and 75+")
        sums = np.cumsum([count for _, count in counts])[-2:]
        if total and total[1] and not np.isclose(sums, int(total[1]), rtol=0, atol=1).any():
            file.notes.append(f"the counts above line {line} add up to {sums[-1]:.0f}, not to its total of {total[1]}")
        for age, (line, count) in enumerate(counts):
            yield line, {**keys, "age": "75+" if age == 75 else str(age), "population": count}


# Each layout, with the look of its first line of data and the names that PRODEMOG gives to such files.
_LAYOUTS: Sequence[tuple[Callable[[_File], _Records], str, str]] = (
    (_totals, r"PO[FMT]\w{3}[\d. ]+", "POP"),
    (_survivors, r"[FMT]\d{7}[\d. ]+", "TF|TM|TVS|LSWE"),
    (_net_maternity, r"\d\d\.5[\d. ]{20}(...)?", "AN|QU"),
    (_population_by_sex, r"[-\d ]{5}[\d. ]{20}", "MF"),
    (_survivors_by_sex, r"[\d ]{3}[\d. ]{20}", "AMF|QMF"),
    (_fertility_by_period, r"\d{4}[\d. ]{80}", "FE"),
    (_survival_ratios, r"\d{4}([\d. ]{6}){12,}", "QP[FM]"),
    (_fertility, r"\d{6}([\d. ]{6})+", "TAFE|FXQ"),
)


def fixed_width_grid(name: str, file_name: str, content: bytes, as_written: bool) -> Grid | None:
    """The grid of a file in one of PRODEMOG's layouts, or None if it is in none."""
    has_suffix = file_name.lower().endswith(".doc")
    if not has_suffix and not _OWN_HEADER.search(content[:4000]):
        return None
    limits.check_shape(name, len(content) // 6)
    file = _File(name, file_name, [line.rstrip() for line in content.decode().split("\n")], as_written)
    if not file.data():
        return None
    first = file.data()[0][1].upper()
    fitting = [reader for reader, look, _ in _LAYOUTS if re.fullmatch(look, first)]
    if b"PARTIAL TOTAL" in content.upper():
        fitting = [_censuses]
    elif not fitting and has_suffix and re.fullmatch(r"[A-Z]{0,3}[-+\d. ]+", first):
        fitting = [reader for reader, _, names in _LAYOUTS if re.match(names, file_name.upper())]
    records = list(fitting[0](file)) if fitting else []
    if not records:
        return None
    grid = frame_grid(pd.DataFrame([record for _, record in records]), name)
    body = Cells(grid.body.columns, np.array([line for line, _ in records]), ".")
    return evolve(grid, body=body, line_word="line", notes=list(dict.fromkeys(file.notes)))
