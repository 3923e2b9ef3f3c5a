"""The study makes a paper's tables and figures from a downloaded file."""

import re
import runpy
import shutil
import subprocess

import pandas as pd
import pytest

import prodemog
from support import ROOT

pytestmark = pytest.mark.slow

STUDY = ROOT / "studies/fertility_curves.py"


def test_the_study_finds_the_curves_that_made_the_rates_and_its_paper_compiles(tmp_path):
    lines = ["Period fertility rates by calendar year and age", "Last modified: 01/01/2020", "Code Year Age ASFR"]
    italy = prodemog.read("example:italy-fertility", select={"year": [1930, 1960]})
    for code, curve in (("AAA", "normal"), ("BBB", "log-normal")):
        rates = prodemog.fit(italy, curve).table("fitted")
        lines += [f"{code} {row.year} {row.age} {row.fitted:.5f}" for row in rates.itertuples()]
    (tmp_path / "asfrRR.txt").write_text("\n".join(lines))
    runpy.run_path(str(STUDY))["main"](tmp_path / "asfrRR.txt", tmp_path)
    found = pd.read_csv(tmp_path / "three-parameters.csv")
    assert found["model"].tolist() == ["normal"] * 2 + ["log-normal"] * 2
    assert found["decade"].tolist() == [1930, 1960] * 2
    assert len(re.findall(r"\\caption", (tmp_path / "paper.tex").read_text())) == 12
    if not shutil.which("pdflatex"):
        pytest.skip("The files are right, but pdflatex is absent")
    subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"], cwd=tmp_path, check=True)
