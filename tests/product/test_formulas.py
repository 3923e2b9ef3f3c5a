"""Our models' LaTeX and components agree with the rest of what they declare."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import prodemog
from prodemog.output.notebook import mathml
from prodemog_core.models.calling import call
from prodemog_registry import default_registry

OURS = [
    entry.model for name in ("prodemog", "prodemog-contrib") for entry in default_registry().search(None, None, name)
]
MIXTURES = [model for model in OURS if getattr(model, "components", None)]


def named(model):
    return f"{model.kind}.{model.full_name}"


@pytest.mark.parametrize("model", OURS, ids=named)
def test_every_model_has_latex_that_is_typeset(model):
    assert mathml(model.latex).startswith("<math")


@pytest.mark.parametrize("model", [model for model in OURS if model.kind == "curve"], ids=named)
def test_the_latex_names_the_parameters_that_the_plain_formula_does(model):
    def names_in(text):
        return set(re.findall(r"[A-Za-z]+\d*", text)) & set(model.parameter_names)

    assert names_in(re.sub(r"_\{?(\d+)\}?", r"\1 ", model.latex)) == names_in(model.formula)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_tex_itself_reads_every_formula(tmp_path):
    body = "\n".join(model._repr_latex_() for model in OURS)
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "all.tex"], cwd=tmp_path, check=True)


def test_notebooks_and_reports_typeset_the_formula(tmp_path):
    comparison = prodemog.compare("example:italy-1960", "gamma")
    comparison.report(tmp_path / "page.html")
    pages = [comparison.fits["gamma"]._repr_html_(), prodemog.show("gamma")._repr_html_()]
    assert all("<mi>Γ</mi>" in page for page in [*pages, (tmp_path / "page.html").read_text(encoding="utf-8")])


@pytest.mark.parametrize("model", MIXTURES, ids=named)
def test_the_components_are_the_whole_of_a_mixture(model):
    age = np.arange(1.0, 80)
    values = model.values({item.name: np.mean(item.usual) if item.usual else 0.001 for item in model.parameters})
    (function,) = model.formulas.values()
    whole, parts = call(function, values, age), sum(call(part, values, age) for part in model.components.values())
    if model.name in ("heligman-pollard", "kostaki"):
        parts = parts / (1 + parts)  # They are parts of the odds.
    assert whole == pytest.approx(parts * whole[30] / parts[30])
