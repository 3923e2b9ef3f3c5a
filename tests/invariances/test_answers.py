"""Small inputs that once gave a wrong number without a word, and the last look at every result."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog.curves import comparing
from support import ROOT, as_an_older_file, shared

pytestmark = pytest.mark.slow

PROJECT = "project cohort-component --population pop.csv --mortality mx.csv --sex-ratio 1.05 --table steps"


@pytest.fixture
def cases(cli, tmp_path):
    shutil.copytree(ROOT / "tests" / "cases" / "answers", tmp_path, dirs_exist_ok=True)
    return cli


@pytest.mark.parametrize("name", ["control", "per-100000", "total-label", "suppressed", "with-code"])
def test_causes(cases, name):
    found = cases.table(f"decompose causes-{name}.csv --base year=2000 --table causes").set_index("cause")[
        "contribution"
    ]
    assert found["circulatory"] == pytest.approx(3.23, abs=0.005) and found.sum() == pytest.approx(4.15, abs=0.005)
    assert name == "total-label" or found["perinatal"] == pytest.approx(0.64, abs=0.005)


@pytest.mark.parametrize("label", ["Totale", "Insgesamt", "A00-Y89"])
def test_the_total_of_some_causes_in_other_words(cases, label):
    table = pd.read_csv("causes-total-label.csv").replace("Total, all causes of death", label)
    found = prodemog.decompose(table, base={"year": 2000}).table("causes")
    assert found["contribution"][0] == pytest.approx(3.23, abs=0.005)


@pytest.mark.parametrize(
    ("options", "migrants", "people"),
    [
        ("migration-yearly.csv --years 20 --set step=5", 20_000, pytest.approx(180_556, rel=0.001)),
        ("1000 --years 20 --set step=5", 20_000, pytest.approx(180_556, rel=0.001)),
        ("migration-one-period.csv --years 5", 5000, pytest.approx(167_189, abs=1)),
        ("migration-paths-from-0.csv --years 5", 5000, pytest.approx(167_189, abs=1)),
    ],
)
def test_migrants_add_up(cases, options, migrants, people):
    steps = cases.table(f"{PROJECT} --fertility asfr.csv --migration {options}")
    assert steps["migration"].sum() == pytest.approx(migrants) and steps["closing"].iloc[-1] == people


def test_groups_of_migrants_are_split(cases):
    steps = cases.table(f"{PROJECT} --fertility asfr.csv --migration migration-groups.csv --years 5")
    assert steps["migration"].to_numpy() == pytest.approx(pd.read_csv("migration-groups.csv")["migration"].sum())


def test_forecasts_draw_as_many_paths_as_the_migration_has(cases):
    options = "--fertility asfr-past.csv --forecast fertility --migration migration-100-paths.csv --years 5"
    steps = cases.table(f"{PROJECT} {options}")
    assert (steps["births_lower"] < steps["births_upper"]).all() and (steps["migration_lower"] < 900).all()


@pytest.mark.parametrize("measure", ["mx", "qx", "lx"])
def test_zeros_for_the_oldest_ages_are_missing_values(cases, measure):
    mx = pd.read_csv("zeros-after-85.csv")["mx"].to_numpy()
    stated = {"mx": mx, "qx": -np.expm1(-mx), "lx": np.exp(mx - np.cumsum(mx))}
    table = prodemog.life_table({"age": np.arange(101), measure: stated[measure]}, sex="female").table("summary")
    assert table["e0"][0] == pytest.approx(84.46, abs=0.5)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("life-table population-in-thousands.csv", "in thousands"),
        ("life-table population-in-thousands.csv --table summary", "in thousands"),
        ("describe population-in-thousands.csv", "in thousands"),
        ("fit population-in-thousands.csv --model gompertz --table statistics", "in thousands"),
        ("life-table causes-control.csv --select cause=cancer --table summary", "one cause alone"),
        ("describe cohort-births.csv", "--per group"),
        ("fit cohort-births.csv --model gamma", "--per group"),
        (f"{PROJECT} --fertility cohort-births.csv --years 5", "--per group"),
        ("graduate open-at-65.csv --method pclm --table fit", "open group"),
        ("graduate open-at-65.csv --method topals --base true-standard.csv --table fit", "open group"),
    ],
)
def test_an_unbelievable_figure_has_a_caution_in_its_row_and_as_the_last_word(cases, command, cause):
    done = cases.run(f"{command} --format csv")
    assert cause in pd.read_csv(io.StringIO(done.out))["caution"][0]
    last = done.notices.splitlines()[-1]
    assert "Caution" in last and cause in last


def test_a_cohorts_births(cases):
    assert cases.table("describe cohort-births.csv --per group")["tfr"][0] == pytest.approx(2.45)
    rates = pd.read_csv("cohort-births.csv").eval("asfr = 2 * births / women")[["age", "asfr"]]
    assert prodemog.describe(prodemog.read(rates, per="group")).table()["tfr"][0] == pytest.approx(4.9)


def test_a_life_table_with_a_caution_still_serves_as_data(cases):
    cases.run("life-table population-in-thousands.csv --output table.csv")
    assert list(prodemog.read("table.csv").keys) == ["sex"]


REAL = ["asfr1", "varied_fertility", "wpp2024_asfr5", "wpp_asfr5", "varied_mortality", "wpp_mx5", "deaths1"]


@pytest.mark.parametrize("name", [*REAL, "deaths1_europe", "deaths1_more", "deaths1_recent", "census1"])
def test_no_real_schedule_gets_a_caution(name):
    assert "caution" not in prodemog.describe(shared(f"data/{name}.csv.gz")).table()


def test_no_real_growth_gets_a_caution():
    assert "caution" not in prodemog.describe(shared("data/population_totals.csv")).table()


def test_pclm_at_the_end_of_its_penalties_has_not_converged():
    age = np.arange(40, 90)
    line = prodemog.graduate(
        {"age": age, "width": 1, "deaths": 1e4 * np.exp(0.1 * age - 11), "exposure": np.full(50, 1e4)}, "pclm"
    )
    assert line.table("fit")[["status", "penalty"]].iloc[0].tolist() == ["at-bound", 1e4]


def test_a_label_cannot_steer_the_terminal(cases):
    done = cases.run("read escape-code.csv")
    assert "\x1b" not in done.out + done.notices and r"\x1b[31mred" in done.notices


def test_a_label_has_a_font_or_a_notice(cases, caplog):
    from matplotlib.font_manager import FontProperties, findfont, get_font

    label = prodemog.describe("japanese-labels.csv").plot().get_legend().get_texts()[0]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in label.get_fontfamily()]
    is_covered = all(any(font.get_char_index(ord(mark)) for font in fonts) for mark in label.get_text())
    assert is_covered != ("No installed font" in caplog.text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--table rankings", "Unknown table"),
        ("--keep model,rnak", "Did you mean rank"),
        ("--output many.csv", "is an input"),
    ],
)
def test_a_bad_destination_is_caught_before_the_work(cases, monkeypatch, options, message):
    pd.concat([pd.read_csv("asfr.csv").assign(year=year) for year in range(1950, 2010)]).to_csv("many.csv", index=False)
    sizes, weighted = [], comparing.with_weights
    monkeypatch.setattr(
        comparing, "with_weights", lambda data, weights: sizes.append(len(data)) or weighted(data, weights)
    )
    assert message in cases.refusal(f"compare many.csv --models gamma,normal {options}") and sum(sizes) <= 3


def test_a_tilde_is_the_home_folder_in_every_path(cases, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("bell.py").write_text(
        "import numpy as np\ndef bell(age, c, m, s):\n    return c * np.exp(-((age - m) / s) ** 2)\n"
    )
    outputs = "--save ~/c.json --report ~/c.html --plot ~/c.png --output ~/c.csv"
    assert cases.run(f"compare ~/asfr.csv --models gamma,~/bell.py {outputs}").status == 0
    assert cases.run("load ~/c.json --model ~/bell.py").status == cases.run("plugin new mine --directory ~").status == 0
    assert all(Path(name).exists() for name in ("c.json", "c.html", "c.png", "c.csv", "mine"))


@pytest.mark.skipif(sys.platform != "linux", reason="It needs /dev/full and ulimit")
@pytest.mark.parametrize("destination", ["> /dev/full", "--output t.csv", "--output t.xlsx", "--plot t.pdf"])
def test_a_full_disk_gives_one_message(cases, destination):
    command = f"ulimit -f 1; {sys.executable} -B -m prodemog life-table mx.csv --last-age open {destination}"
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, check=False)
    assert done.returncode == 2 and done.stderr.startswith("Error: Cannot write") and done.stderr.count("\n") == 1
    assert not list(Path().glob("t.*"))


def test_a_saved_comparison_opens_without_a_missing_plugin(cases):
    cases.run("compare asfr.csv --models gamma,skew-normal,normal --cross-validate --save c.json")
    whole = cases.table("load c.json").set_index("model")
    Path("c.json").write_text(Path("c.json").read_text().replace("prodemog-contrib", "prodemog-gone"))
    assert cases.table("load c.json").set_index("model").equals(whole)
    as_an_older_file("c.json")
    done = cases.run("load c.json --format csv")
    left = pd.read_csv(io.StringIO(done.out)).set_index("model")
    assert "without skew-normal (prodemog-gone)" in done.notices
    assert left["cv_error"].to_dict() == whole["cv_error"].drop("skew-normal").to_dict()


def test_results_print_on_a_windows_stream(cases, monkeypatch):
    results = [prodemog.compare("asfr.csv", "gamma,normal"), prodemog.describe("japanese-labels.csv")]
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    print(*results, flush=True)
    assert b"dAICc" in stream.buffer.getvalue()


@pytest.mark.parametrize("label", ["Ελλάδα, Κύπρος, ΑΘΗΝΑ", "Łódź, Śląskie", "Việt Nam, Huế, Đà Nẵng", "España"])
def test_latex_compiles_as_its_first_line_says(cases, label):
    prodemog.describe(pd.read_csv("asfr.csv").assign(place=label)).write("t.tex", keep="place,tfr")
    needs = Path("t.tex").read_text().partition("\n")[0].removeprefix("% Needs ")
    engine = "xelatex" if "XeLaTeX" in needs else "pdflatex"
    if not shutil.which(engine):
        pytest.skip(f"{engine} is not installed")
    Path("paper.tex").write_text(f"\\documentclass{{article}}{needs}\n\\begin{{document}}\\input{{t}}\\end{{document}}")
    assert subprocess.run([engine, "-halt-on-error", "paper"], capture_output=True, check=False).returncode == 0
    assert "Missing character" not in Path("paper.log").read_text(errors="replace")
