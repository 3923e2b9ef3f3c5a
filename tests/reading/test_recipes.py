"""A reading is shown, saved as a recipe, corrected, and followed."""

import re
from pathlib import Path

import pytest

import prodemog
from prodemog.example_data import EXAMPLES
from prodemog_core import InputError
from support import ROOT, SHARED

CASES = ROOT / "tests" / "cases"
FILES = [
    *(path for path in sorted(CASES.rglob("*.*")) if path.suffix not in (".py", ".pyc")),
    *sorted((ROOT / "tests" / "published").glob("*.csv")),
    *sorted(SHARED.glob("data/small/*")),
    *(path for path in sorted(SHARED.glob("data/native/*")) if path.stat().st_size < 300_000),
    *(f"example:{name}" for name in EXAMPLES),
]
RATES = dict(zip(range(15, 50, 5), (20, 80, 110, 90, 40, 9, 1), strict=True))


def by_years(*years, title="Fertility rates per 1,000 women", age="Age"):
    rows = [f"{start}-{start + 4}" + f";{rate}" * len(years) for start, rate in RATES.items()]
    return "\n".join([title, ";".join([age, *map(str, years)]), *rows])


def edit(old, new):
    text = Path("r.toml").read_text(encoding="utf-8")
    assert re.search(old, text), text
    Path("r.toml").write_text(re.sub(old, new, text, count=1), encoding="utf-8")


@pytest.mark.parametrize("source", FILES, ids=lambda source: Path(source).name)
def test_a_saved_recipe_gives_what_its_reading_gave(source, read_twice, tmp_path):
    recipe = tmp_path / "saved.toml"
    try:
        prodemog.read(source, save_recipe=recipe)
    except InputError:
        with pytest.raises(InputError, match="refused reading|No such file"):
            prodemog.read(source, recipe=recipe)
    else:
        read_twice(source)


def test_the_explanation_has_a_line_for_each_column(saved, notices):
    text = "Schätzung\nJahr;Alter;Wert;Gewicht X;TFR\n" + "".join(
        f"2000;{a};{r};0.{a};1.75\n" for a, r in RATES.items()
    )
    table = prodemog.explain(saved(text), measure="asfr").table()
    assert list(table) == ["column", "heading", "role", "unit", "example", "why"]
    assert table["role"].tolist() == ["year", "age", "asfr", "left out", "check"]
    assert table.iloc[2].tolist() == [
        3,
        "Wert",
        "asfr",
        "1000",
        "20",
        "named by you; the unit by the file's other figures",
    ]
    assert "7 lines used, from 3 to 9" in notices[0] and notices[1] == "The title 'Schätzung' is not understood."


def test_a_refused_file_is_explained(cli):
    command = f"read {CASES}/guesses/japanese-thousands.csv --explain"
    assert cli.table(command)["role"].tolist() == ["age", "?, year=2000", "?, year=2005"]
    assert cli.table(f"{command} --table cautions")["code"].tolist() == ["refused"]
    assert cli.run(f"{command} --strict").status == 3
    assert "There is no file" in cli.refusal("read nowhere.csv --explain")


def test_a_file_with_no_table_is_explained_too(saved):
    result = prodemog.explain(saved("Only words\nand more words\n"))
    assert result.table().empty and "Found no table" in result.cautions[0].text


@pytest.mark.parametrize(
    ("name", "old", "new", "figure", "expected"),
    [
        (
            "two-age-columns.xlsx",
            r"\n1 = .*\n2-7 = .*",
            '\n6 = { role = "age" }\n7 = { role = "asfr", unit = 1000 }',
            "tfr",
            1.12105,
        ),
        (
            "japanese-thousands.csv",
            r'(?s)\[columns\](.*)"\?", unit = "\?"',
            r'relabel = { "総数" = "Total" }\n[columns]\1"population", unit = 1000',
            "population",
            2_934_750,
        ),
    ],
)
def test_a_refused_file_is_read_in_two_steps(cli, name, old, new, figure, expected):
    command = f"describe {CASES}/guesses/{name}"
    assert "--save-recipe" in cli.refusal(f"{command} --save-recipe r.toml")
    edit(old, new)
    assert cli.table(f"{command} --recipe r.toml")[figure][0] == pytest.approx(expected)


def test_a_recipe_is_followed_against_what_headings_and_sizes_say(cli):
    Path("t.csv").write_text(by_years(2020, 2021))
    Path("r.toml").write_text(
        'version = 1\nheader = 2\n[columns]\n1 = { role = "age" }\n'
        '2-3 = { role = "births", unit = 10, sex = ["M", "F"] }'
    )
    table = cli.table("read t.csv --recipe r.toml")
    assert list(table) == ["sex", "age", "width", "births"]
    assert table.groupby("sex")["births"].sum().to_dict() == {"female": 3500, "male": 3500}


def test_a_guess_is_marked_in_the_recipe(cli):
    cli.run(f"read {CASES}/guesses/glued-ages.csv --save-recipe r.toml")
    assert re.search(r"\n2-7 = .*asfr.*GUESSED", Path("r.toml").read_text())


def test_a_recipe_serves_the_next_download(cli):
    Path("old.csv").write_text(by_years(2020, 2021))
    Path("new.csv").write_text(by_years(2021, 2022, 2023, title="Fertility rates per 1,000 women, revised"))
    cli.run("read old.csv --save-recipe r.toml")
    table = cli.table("describe new.csv --recipe r.toml")
    assert table["year"].tolist() == [2021, 2022, 2023] and table["tfr"].tolist() == pytest.approx([1.75] * 3)
    assert "the title is now" in cli.caplog.text


def test_a_year_in_the_title_moves_on_with_it(cli):
    for name, title in (("a", "Deaths, year 2020"), ("b", "Deaths, year 2021"), ("c", "Deaths")):
        Path(name).write_text(f"{title}\nage;value;{'new' * (name == 'b')}\n0;5;\n1;2;\n".replace(";\n", "\n"))
    cli.run("read a --save-recipe r.toml")
    assert set(cli.table("read b --recipe r.toml")["year"]) == {2021}
    assert "the recipe does not name new" in cli.caplog.text
    assert "year is no longer in the title" in cli.refusal("read c --recipe r.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (by_years(2020, 2021, age="Duration"), "column 1 is headed 'Duration', not 'Age'"),
        (by_years(2020, 2021, "Change"), "the year of column 4"),
        (by_years(2020, 2021, title="Fertility rates per 100 women"), "its unit may differ"),
        ("A new first line\n" + by_years(2020, 2021), "Found no table|no longer matches"),
    ],
    ids=["heading", "column", "unit", "line"],
)
def test_what_no_longer_matches_is_said(cli, text, message):
    Path("t.csv").write_text(by_years(2020, 2021))
    cli.run("read t.csv --save-recipe r.toml")
    Path("t.csv").write_text(text)
    assert re.search(message, cli.refusal("read t.csv --recipe r.toml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "version = 1"),
        ("version = 1", "version = 1\nexposure = 'other.csv'", "Unknown setting 'exposure'"),
        ("version = 1", "version = 1\nselect = 3", "select cannot be 3"),
        ("version = 1", "version = = 1", "Cannot use the recipe r.toml"),
        ('role = "asfr"', 'role = "asrf"', "Did you mean asfr"),
        ("unit = 1000, ", "", "Give column 2 its unit"),
        ("unit = 1000", "unit = -1", "Give column 2 its unit"),
        ("\n2- =", "\n9-2 =", "not as '9-2'"),
        ("\n2- =", "\n9 =", "column 9 is missing"),
        ('year = "heading"', "year = [1]", "needs 2 labels"),
        ('year = "heading"', 'age = "20"', "both down a column and across"),
        ('role = "asfr"', 'role = "age"', "a second one"),
        ('role = "asfr"', 'role = "value"', "needs a column with the role indicator"),
    ],
)
def test_a_faulty_recipe_is_refused(cli, old, new, message):
    Path("t.csv").write_text(by_years(2020, 2021))
    cli.run("read t.csv --save-recipe r.toml")
    edit(old, new)
    assert message in cli.refusal("read t.csv --recipe r.toml")


def test_a_recipe_is_not_written_over_or_passed_by(cli):
    Path("t.csv").write_text(by_years(2020))
    cli.run("read t.csv --save-recipe r.toml")
    assert "is an input" in cli.refusal("read t.csv --recipe r.toml --save-recipe r.toml")
    assert "leave out --column" in cli.refusal("read t.csv --recipe r.toml --column age=1")
    assert "no such file is given" in cli.refusal("read t.csv --recipe exposure=r.toml")


def test_a_files_text_cannot_add_to_its_recipe(saved, read_twice):
    read_twice(saved('age,deaths,"a""b\\ # }"\n0,9,"x\nversion = 2"\n1,2,"x\nversion = 2"\n'))


def test_each_of_several_inputs_has_its_own_recipe(cli):
    Path("t.csv").write_text(by_years(2020))
    command = "stable --mortality example:italy-survivors --select mortality.year=1961 --fertility t.csv"
    cli.run(f"{command} --save-recipe fertility=r.toml")
    edit("unit = 1000, ", "unit = 500, ")
    assert cli.table(f"{command} --recipe fertility=r.toml")["grr"][0] == pytest.approx(3.5 / 2.05)


@pytest.mark.parametrize(("mark", "given"), [("~", "~"), ("\t", "tab"), (":", ":")])
def test_a_separator_can_be_given(read_text, mark, given):
    assert read_text(f"age{mark}deaths\n0{mark}9\n1{mark}2\n", separator=given)["deaths"].tolist() == [[9, 2]]
