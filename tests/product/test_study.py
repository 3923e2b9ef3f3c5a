"""The study makes a paper's tables and figures from a downloaded file."""

import re
import runpy
import shutil
import subprocess

import pytest

import prodemog
from support import ROOT

pytestmark = pytest.mark.slow

STUDY = ROOT / "studies/fertility_curves.py"
MINE = "import numpy as np\ndef my_bell(age, c, m, s):\n    return c * np.exp(-(((age - m) / s) ** 2))\n"


def test_the_study_finds_where_a_curve_made_the_rates_and_its_paper_compiles(tmp_path):
    lines = ["Period fertility rates by calendar year and age", "Last modified: 01/01/2020", "Code Year Age ASFR"]
    italy = prodemog.read("example:italy-fertility", select={"year": [1930, 1960]})
    for code, curve in (("AAA", "normal"), ("BBB", "log-normal")):
        rates = prodemog.fit(italy, curve).table("fitted")
        lines += [f"{code} {row.year} {row.age} {row.fitted:.5f}" for row in rates.itertuples()]
    (tmp_path / "asfrRR.txt").write_text("\n".join(lines))
    (tmp_path / "mine.py").write_text(MINE)
    runpy.run_path(str(STUDY))["main"](tmp_path / "asfrRR.txt", tmp_path, str(tmp_path / "mine.py"))
    paper = (tmp_path / "paper.tex").read_text()
    assert r"my\_bell is not new: on these data it is the same curve as normal" in paper
    assert r"on 100\% (AAA), 0\% (BBB)" in paper and len(re.findall(r"\\caption", paper)) == 11
    if not shutil.which("pdflatex"):
        pytest.skip("The files are right, but pdflatex is absent")
    subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"], cwd=tmp_path, check=True)
