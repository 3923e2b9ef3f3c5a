"""Files, figures and reports: nothing is lost, and users' text stays text."""

import csv
import json
import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pytest

import prodemog
from prodemog_core import FertilityCurve, InputError, Parameter

pytestmark = pytest.mark.slow

HOSTILE = ["=1+1", "@SUM(A1)", "-2+3", "+x;=y", "<script>alert(1)</script>", r"$\frac{ US$", "_hidden", 'a,"b"\r=c']
YEARS = prodemog.read("example:italy-fertility")
LABELLED = {"age": YEARS.ages.start, "asfr": YEARS["asfr"], "place": HOSTILE}


def test_labels_cannot_act_as_formulas_in_csv_and_read_back_whole(tmp_path):
    prodemog.graduate(LABELLED).write(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert not any(row[0].startswith(("=", "@", "-", "+")) for row in csv.reader(file))
    assert prodemog.read(tmp_path / "out.csv").keys["place"].tolist()[:7] == HOSTILE[:7]


def test_a_workbook_holds_every_table_with_labels_as_text(tmp_path):
    fit = prodemog.fit(LABELLED, "beta")
    fit.write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert tuple(book.sheetnames) == (*fit.tables, "references")
    assert (book["statistics"]["A2"].value, book["statistics"]["A2"].data_type) == ("=1+1", "s")
    assert book["parameters"]["D2"].value == pytest.approx(fit.parameters["a"][0], rel=1e-14)


@pytest.mark.parametrize(
    "option", ["--output rates.csv", "--output link.csv", "--output ./sub/../rates.csv", "--save rates.json"]
)
def test_an_input_is_never_written_over(cli, option):
    source = "rates.json" if "json" in option else "rates.csv"
    cli.run(f"read example:italy-fertility --output {source}")
    before = Path(source).read_bytes()
    Path("sub").mkdir()
    Path("link.csv").symlink_to("rates.csv")
    assert "is an input" in cli.refusal(f"fit {source} --model beta {option}") and Path(source).read_bytes() == before


@pytest.mark.parametrize(
    "command",
    [
        "life-table s.csv --both-sexes",
        "life-table s.csv --model petr",
        "graduate s.csv",
        "describe s.csv",
        "model-table petrioli --fit s.csv",
        "model-table brass --base s.csv",
        "link example:italy-survivors --link brass --base s.csv --base sex=female",
        "link s.csv --link brass --base sex=male --apply",
        "stable --mortality s.csv --growth-rate 0",
        "project cohort-component --population example:italy-population --fertility "
        "example:italy-1960 --mortality s.csv --years 5",
    ],
)
def test_no_command_writes_over_any_of_its_inputs(cli, command):
    cli.run("model-table petrioli --sex female,male --abridged --output s.csv")
    assert "is an input" in cli.refusal(f"{command} --output s.csv")


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path, monkeypatch):
    def half_written(path, *args, **kwargs):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(InputError, match="No space left"):
        prodemog.examples().write(tmp_path / "out.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_key_named_like_a_column_keeps_both():
    table = prodemog.compare({**LABELLED, "model": list("abcdefgh")}, "beta,gamma").table("fitted")
    assert set(table["model"]) == {"beta", "gamma"} and set(table["model_key"]) == set("abcdefgh")


def census():
    return {"age": range(80), "population": (900 - 10 * np.arange(80)) * np.where(np.arange(80) % 5, 1, 2)}


def projection():
    mortality = prodemog.model_table("petrioli", sex=["female", "male"])
    return prodemog.project(
        "example:italy-population", "cohort-component", years=50, fertility="example:italy-1960", mortality=mortality
    )


RESULTS = {
    "fit": lambda: prodemog.fit(LABELLED, "beta", bootstrap=20),
    "law": lambda: prodemog.fit(prodemog.life_table("example:italy-survivors"), "siler", bootstrap=20),
    "survivors": lambda: prodemog.fit("example:italy-survivors", "petr", bootstrap=20),
    "compare": lambda: prodemog.compare({**LABELLED, "year": range(8)}, "prodemog"),
    "describe": lambda: prodemog.describe(LABELLED),
    "link": lambda: prodemog.link(LABELLED, "gompertz", base=YEARS.take(0)),
    "complete": lambda: prodemog.complete("example:italy-truncated", base={"year": 1930}),
    "graduate": lambda: prodemog.graduate("example:italy-fertility-groups"),
    "life-table": lambda: prodemog.life_table("example:italy-survivors"),
    "stable": lambda: prodemog.stable(fertility=LABELLED, mortality=prodemog.model_table("petrioli", sex="female")),
    "project": projection,
    "heaping": lambda: prodemog.heaping(census()),
    "pyramid": lambda: prodemog.pyramid(projection()),
    "lexis": lambda: prodemog.lexis(lives=[(2000.5, 2003.2), (2001.1, None)]),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_figure_draws_on_the_given_axes_every_table_has_rows_and_all_pickles(name):
    result = RESULTS[name]()
    for figure in result.figures:
        ax = plt.subplots()[1]
        assert result.plot(figure, ax) is ax and ax.has_data() and ax.get_xlabel() and ax.get_title("left")
        ax.figure.canvas.draw()
        plt.close()
    assert all(len(result.table(table)) for table in result.tables if table != "cautions")
    assert result.title in repr(result) and "<script>" not in result._repr_html_()
    back = pickle.loads(pickle.dumps(result))
    assert type(back) is type(result) and back.figures == result.figures
    assert all(back.table(table).equals(result.table(table)) for table in result.tables if table != "cautions")


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_figures_are_written_in_three_formats(cli, suffix, mark):
    assert cli.run(f"compare example:italy-1960 --models beta,gamma --plot out.{suffix}").status == 0
    assert Path(f"out.{suffix}").read_bytes().startswith(mark)


def self_contained(path):
    page = Path(path).read_text(encoding="utf-8")
    assert not re.search(r"<(link|iframe)|href=|url\(|src=\"(?!data:)|fetch\(", page)
    assert page.count("<script") == 1 and "default-src 'none'" in page
    return re.sub(r"base64,[^\"]*", "", page)


def test_the_report_of_a_comparison(cli):
    prodemog.graduate({**LABELLED, "year": range(8)}).write("rates.csv")
    command = 'compare rates.csv --models "beta,normal" --bounds normal.b=:5 --report page.html'
    assert cli.run(command).status == 0
    page = self_contained("page.html")
    expected = [
        "Who wins where",
        "Parameters over time",
        "What the best models miss",
        "stopped at the edge",
        "lmfit 1.",
    ]
    assert all(
        text in page for text in [*expected, f"prodemog {command}".replace('"', "&#34;"), "&lt;script&gt;", "Median R²"]
    )


def test_the_report_of_a_projection(tmp_path):
    projection().report(tmp_path / "page.html")
    assert all(
        text in self_contained(tmp_path / "page.html")
        for text in ("57,397,030", "The population in 2046", "Ageing index")
    )


def test_a_report_of_thousands_of_schedules_stays_small(tmp_path):
    rates = np.tile(YEARS["asfr"], (400, 1)) * np.random.default_rng(0).uniform(0.9, 1.1, (3200, 38))
    data = {
        "age": YEARS.ages.start,
        "asfr": rates,
        "country": np.repeat(np.arange(400), 8),
        "year": np.tile(YEARS.keys["year"], 400),
    }
    prodemog.compare(data, "prodemog").report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 5e6
    assert "of the 3,200 schedules. A report on fewer" not in self_contained(tmp_path / "page.html")


def test_a_report_that_would_be_too_large_says_what_its_picker_leaves_out(tmp_path, monkeypatch):
    rates = np.tile(YEARS["asfr"], (100, 1)) * np.random.default_rng(0).uniform(0.5, 1.5, (800, 38))
    comparison = prodemog.compare({"age": YEARS.ages.start, "asfr": rates}, "normal")
    comparison.report(tmp_path / "page.html")
    limit = (tmp_path / "page.html").stat().st_size - 40_000
    monkeypatch.setattr("prodemog.curves.report._LARGEST_PAGE", limit)
    comparison.report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < limit + 15_000  # The margin is for the script.
    assert re.search(r"leaves out the parameters, and holds \d+ of the 800", self_contained(tmp_path / "page.html"))


SAVED = Path(__file__).with_name("fit-version-1.json")


def test_a_saved_fit_comes_back_whole(tmp_path):
    frame = YEARS.table().query("year != 1935 or age > 14").assign(asfr=lambda t: t["asfr"].where(t["age"] != 49))
    fit = prodemog.fit(
        frame, "beta", set={"upper": 52}, bounds={"a": (None, 5)}, hold_tfr=False, weights="asfr", bootstrap=20
    )
    fit.save(tmp_path / "fit.json")
    back = prodemog.load(tmp_path / "fit.json")
    assert all(back.table(name).equals(fit.table(name)) for name in fit.tables)
    document = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert (document["version"], document["model"]["distribution"], document["options"]["set"]["upper"]) == (
        4,
        "prodemog",
        52,
    )


def test_a_fit_saved_in_format_1_opens(cli):
    assert cli.table(f"load {SAVED}")["estimate"].tolist() == pytest.approx([5.30306, 7.44760, 2.3049], abs=2e-5)
    assert cli.table(f"load {SAVED} --table statistics")["loss"][0] == pytest.approx(0.00266661, abs=1e-8)


def test_loading_runs_no_file_that_the_fit_names(cli):
    Path("trap.py").write_text("open('ran', 'w')")
    Path("fit.json").write_text(SAVED.read_text().replace("fertility.beta", "trap.py"))
    assert "It needs trap.py" in cli.refusal("load fit.json") and not Path("ran").exists()


def test_a_curve_that_is_not_installed_is_given_on_loading(tmp_path):
    mine = FertilityCurve("mine", parameters=[Parameter("c")], rate=lambda age, c: c / age)
    fit = prodemog.fit(YEARS, mine)
    fit.save(tmp_path / "fit.json")
    assert prodemog.load(tmp_path / "fit.json", mine).table().equals(fit.table())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 9', "format version 9"),
        ('"blocks"', '"x"', "damaged"),
        ("{", "", "not whole JSON"),
        ('"loss": "squares"', '"loss": "x"', "a loss of your own, x"),
    ],
)
def test_a_damaged_or_newer_file_is_named(cli, old, new, message):
    Path("fit.json").write_text(SAVED.read_text().replace(old, new, 1))
    assert message in cli.refusal("load fit.json")
