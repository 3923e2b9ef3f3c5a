"""Every example in the README and the manual runs, and what is generated is current."""

import re
import runpy
import subprocess
import sys
import zipfile

import pytest
from matplotlib.image import imread

from support import ROOT, shared

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|sh|csv)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, environment, monkeypatch):
    monkeypatch.chdir(environment.folder)
    namespace = {}
    for language, code in examples(page):
        if file := re.match(r"# (\w+\.(?:py|csv))\b", code):
            (environment.folder / file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif "-m venv" not in code:  # CI runs the README's two set-up commands itself.
            assert environment.run(code).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.fixture
def generator(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    return runpy.run_path(str(ROOT / "docs/generate.py"))


@pytest.mark.parametrize(("page", "writer"), [("models.md", "catalogue_page"), ("reference.md", "reference_page")])
def test_a_generated_page_is_current(generator, page, writer):
    assert generator[writer]() == (ROOT / "docs" / page).read_text(encoding="utf-8"), "Run python docs/generate.py"


@pytest.mark.parametrize(
    "path", [page for page in PAGES if "```console" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_a_transcript_shows_what_its_commands_print_and_draw(generator, path, tmp_path):
    page = path.read_text(encoding="utf-8")
    for name in generator["borrowed_files"](page):
        shared(f"data/fertility_methods/{name}")
    assert generator["replayed"](page, tmp_path) == page, "Run python docs/generate.py"
    for name in re.findall(r"\]\((\S+\.png)\)", page):
        shown, drawn = imread(ROOT / "docs" / name), imread(tmp_path / name)
        # Another release of matplotlib may move some pixels, but not many.
        assert shown.shape == drawn.shape and (abs(shown - drawn) > 0.5).mean() < 0.02


def test_the_notebook_goes_from_a_function_to_its_twin_and_a_table(generator, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = generator["run_notebook"](str(tmp_path)).cells
    shown = [output["data"] for cell in cells for output in cell.get("outputs", ()) if "data" in output]
    assert sum("image/png" in each for each in shown) == 3
    assert any("it is the same curve as peristera-kostaki-1" in each.get("text/html", "") for each in shown)
    assert "quadratic-spline & 4 &" in (tmp_path / "verdict.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("project", "packages"),
    [
        (".", ["prodemog", "prodemog_core", "plugins/prodemog_plugins", "registry/prodemog_registry"]),
        ("contrib", ["prodemog_contrib"]),
    ],
)
def test_a_wheel_holds_every_file_of_its_packages_and_nothing_else(tmp_path, project, packages):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT / project, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    folders = [ROOT / project / package for package in packages]
    files = [
        (folder, path) for folder in folders for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"
    ]
    assert packed == {path.relative_to(folder.parent).as_posix() for folder, path in files}
    assert all(f"{folder.name}/py.typed" in packed for folder in folders)
