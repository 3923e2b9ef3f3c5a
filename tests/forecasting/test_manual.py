"""The manual's way from downloaded files to 2070, on made-up files in the producers' layouts."""

import re
from pathlib import Path

import numpy as np
import pytest

from prodemog_core import Ages
from support import ROOT

pytestmark = pytest.mark.slow

YEARS = np.arange(1976, 2021)


def write_by_sex(name, title, years, female, male, total):
    lines = [f"Ruritania, {title}\tLast modified: 01 Jan 2022", "", "Year Age Female Male Total"]
    for year, *rows in zip(years, female, male, total, strict=True):
        ages = [*range(110), "110+"]
        lines += [f"{year} {age} {a:.6f} {b:.6f} {c:.6f}" for age, a, b, c in zip(ages, *rows, strict=True)]
    Path(name).write_text("\n".join(lines))


def test_the_commands_reach_2070_with_intervals(cli, fertility, mortality):
    rates = mortality(Ages.single(0, 110), YEARS, sexes=("female", "both", "male"))["mx"].reshape(3, len(YEARS), -1)
    write_by_sex("Mx_1x1.txt", "Death rates (period 1x1)", YEARS, *rates[[0, 2, 1]])
    people = 1e5 * np.exp(-((np.arange(111)[None] / 75) ** 5))
    write_by_sex("Population.txt", "Population size (1-year)", [2021], people, people, 2 * people)
    lines = ["Ruritania, Period fertility rates by calendar year and age", "Last modified: 01/01/2022", "Year Age ASFR"]
    lines += [f"{row.year} {row.age} {row.asfr:.5f}" for row in fertility(YEARS).table().itertuples()]
    Path("asfrRR.txt").write_text("\n".join(lines))

    page = (ROOT / "docs/forecasting.md").read_text(encoding="utf-8")
    *others, last = re.search(r"```text\n(.*?)```", page, re.DOTALL)[1].replace("\\\n", "").splitlines()
    for command in others:
        quickly = re.sub(r"--report \S+", "--paths 20", command)
        assert len(cli.table(quickly.removeprefix("prodemog "))) > 2
    end = cli.table(last.removeprefix("prodemog ")).iloc[-1]
    assert end["year"] == 2070 and end["population_lower"] < end["population"] < end["population_upper"]
