"""Write the pages and the figures that come from the code: `python docs/generate.py`."""

import json
import shutil
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from reference import reference_page
from transcripts import BORROWED, borrowed_files, replayed

import prodemog
from prodemog_registry import default_registry
from prodemog_registry.catalogue import allowed_values

DOCS = Path(__file__).parent
NOTEBOOK = DOCS / "new-curve.ipynb"
OURS = ("prodemog", "prodemog-contrib")
HEADINGS = {
    ("curve", "fertility"): "Fertility curves",
    ("curve", "mortality"): "Mortality laws",
    ("curve", "migration"): "Migration curves",
    ("curve", "nuptiality"): "Nuptiality curves",
    ("relational-link", "fertility"): "Fertility links",
    ("relational-link", "mortality"): "Mortality links",
    ("life-table-model", "mortality"): "Life-table models",
    ("projector", "population"): "Projectors",
    ("forecaster", "fertility"): "Forecasters of fertility",
    ("forecaster", "mortality"): "Forecasters of mortality",
}
INTRODUCTION = """# The models

**What is a model's formula, and what do its parameters mean?** `prodemog show NAME` prints one entry, and
`prodemog models --catalogue` gives them all as JSON. `python docs/generate.py` writes this page from the registry.

x is exact age, f the fertility rate, F or R its integral and T the TFR; l is survivors, μ the force of mortality and q
the probability of dying. A *setting* is chosen by the user and never fitted. The source names a model's
origin; we have not checked the formulas in `prodemog-contrib` against those articles.
"""


def formula(model: dict) -> str:
    if not model["latex"]:
        return f"`{model['formula']}`"
    latex = rf"\begin{{gathered}} {model['latex']} \end{{gathered}}" if r"\\" in model["latex"] else model["latex"]
    return f"```math\n{latex}\n```"


def section(model: dict) -> str:
    rows = [
        f"| `{item['name']}`{mark} | {item['meaning']} | {allowed_values(item)} |"
        for kind, mark in (("parameters", ""), ("settings", " (setting)"))
        for item in model[kind]
    ]
    table = "\n".join(["| Name | Meaning | Values |", "|---|---|---|", *rows, "", ""]) if rows else ""
    own = [name for name in model.get("estimators", ()) if name != "fit" and model["subject"] == "mortality"]
    estimators = f" Also estimated by: {', '.join(own)}." if own else ""
    return (
        f"\n### {model['full_name']}\n\n{model['description']}\n\n{formula(model)}\n\n{table}"
        f"Source: {model['reference']}. In `{model['distribution']}`.{estimators}\n"
    )


def catalogue_page() -> str:
    models = [model for name in OURS for model in json.loads(default_registry().catalogue(distribution=name))["models"]]
    return INTRODUCTION + "".join(
        f"\n## {heading}\n" + "".join(section(model) for model in models if (model["kind"], model["subject"]) == group)
        for group, heading in HEADINGS.items()
    )


def replay(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    if absent := [name for name in borrowed_files(text) if not (BORROWED / name).exists()]:
        print(f"{page.name} is left as it is, since {absent[0]} is absent.")
        return
    with tempfile.TemporaryDirectory() as folder:
        page.write_text(replayed(text, Path(folder)), encoding="utf-8")
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, DOCS)


def run_notebook(folder: str) -> nbformat.NotebookNode:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    return NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=folder)


if __name__ == "__main__":
    for each in DOCS.glob("*.md"):
        replay(each)
    with tempfile.TemporaryDirectory() as scratch:
        nbformat.write(run_notebook(scratch), NOTEBOOK)
    (DOCS / "reference.md").write_text(reference_page(), encoding="utf-8")
    (DOCS / "models.md").write_text(catalogue_page(), encoding="utf-8")
    prodemog.compare(prodemog.read("example:italy-fertility", select={"year": 1960})).write(DOCS / "italy-1960.png")
