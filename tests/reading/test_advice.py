"""Every message that suggests an option is followed, through the command line, and the result must be right."""

import ast
import re
import shlex
from pathlib import Path

import pytest
import typer

from prodemog.cli.app import app
from prodemog.reading.front import read_as
from prodemog_core.wording import addressing, flag_of
from support import ROOT

pytestmark = pytest.mark.slow

FILES = ROOT / "tests" / "cases" / "files"
OPTION = re.compile(r"""--[a-z-]+ (?:[\w.]+[=.])?(?:'[^']*'|"[^"]*"|[^\s,;`)]*[^\s,;.`)])""")
RATES = dict(zip(range(15, 50, 5), (20, 80, 110, 90, 40, 9, 1), strict=True))
PEOPLE = {"0-19": 500, "20-39": 450, "40-59": 400, "60-79": 250, "80+": 50}


def lines(values, form="{},{}"):
    return "".join(form.format(*pair) + "\n" for pair in values.items())


def advised(message):
    """The first options that a refusal gives with a value."""
    runs = (run[0] for run in re.finditer(f"(?:{OPTION.pattern})(?: {OPTION.pattern})*", message))
    return next(run for run in runs if not re.search(r"HEADING|NAME|=N\b|FIRST|--header N", run))


def figure(table):
    """The TFR, or else the sum of the death rates or of the last column."""
    if "asfr" in table:
        return (table["asfr"] * table["width"]).sum()
    return table["mx" if "mx" in table else table.columns[-1]].sum()


CASES = {
    "no measure": ("age,value\n" + lines(PEOPLE), "", 1650),
    "no unit": ("age,asfr\n20,50\n25,60\n", "", 0.55),
    "no radix": ("age,lx\n95,8000\n100,2000\n", "", 0.1),
    "decimal mark": ("age;population\n0;1.234\n1;1.567\n", "", 2801),
    "code page": ("region,age,deaths\nCittà,0,7\nCittà,1,2\n".encode("cp1252"), "", 9),
    "unknown first age": ("age,deaths\nvauvat,9\n1,2\n2,1\n", "--ages 0", 9),
    "infants below another row": ("age,deaths\nkaikki,12\nvauvat,9\n1,2\n2,1\n", "--ages 0", 9),
    "unknown last age": ("age,deaths\n70-74,1\n75-79,2\nvanhat,9\n", "--ages 80+", 9),
    "unknown age between": ("age,deaths\n0-4,1\n#REF!,7\n10-14,2\n", "--ages 5-9", 7),
    "an apostrophe": ("age,deaths\nl'enfance,9\n5-9,2\n10-14,1\n", "--ages 0-4", 9),
    "several unknown rows": ("age,population\n" + lines(PEOPLE) + "Urban,900\nRural,750\n", "", 1650),
    "a code for unknown age": ("age,population\n" + lines(PEOPLE) + "999,12\n", "", 1650),
    "no heading for age": ("Ikä,asfr\n20,0.1\n21,0.2\n", "", 0.3),
    "codes of groups": ("age group,deaths\n" + lines(dict.fromkeys(range(8), 2)), "", 16),
    "a sign for missing": ("age,deaths\n0,9\n1,C\n2,n/d\n3,1\n", "", 10),
    "twin indicators": ("indicator,age,value\nDeaths,1,7\nDecessi,1,1\nPopulation,1,700\n", "", 0.01),
    "mixed columns": ("age,a,b\n0,0.01,75.2\n1,0.002,74.9\n", "--measure qx", 0.012),
    "a value among the notes": ("age,deaths,notes\n0,9,\n1,2,345\n2,1,p\n", "", 12),
    "rates against survivors": ("age,qx,lx\n" + "".join(f"{age},0.1,{1000 - age}\n" for age in range(6)), "", 0.6),
    "one age each": ("age,span,deaths\n" + lines(dict.fromkeys(range(0, 50, 5), 2), "65,{},{}"), "", 20),
    "parity": ((FILES / "parity-table.txt").read_text(), "", 1.1995),
    "another table below": (
        "age,population\n" + lines(dict.fromkeys(range(20), 5)) + lines(dict.fromkeys("ABCDEFGHIJ", 1)),
        "",
        100,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_following_a_refusal_gives_the_right_result(cli, case):
    content, given, expected = CASES[case]
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    options = advised(cli.refusal(f"read data {given}"))
    assert figure(cli.table(f"read data {given} {options}")) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "told", "options", "expected"),
    [
        ("20,0.05\n21,0.07\n", "--column age=1", "--column age=1 --column asfr=2", 0.12),
        ((FILES / "no-header.txt").read_text(), "--column deaths=N", "--column deaths=3", 1594),
        ("age,percent_asfr\n20,60\n25,40\n", "--tfr NUMBER", "--tfr 2", 2),
        ("age,asfr\n" + lines({20: 50, 25: 30, 30: 20}), "--tfr NUMBER", "--tfr 2", 2),
        ("age,Tapaukset,population\n0,7,700\n1,1,100\n", "--column deaths=HEADING", "--column deaths=2", 0.02),
        ("age group,deaths\n" + lines(dict.fromkeys(range(1, 8), 2)), "--relabel CODE=FIRST-LAST", None, 14),
        (
            "In thousands\nage,deaths,population\n1,7,0.7\n",
            '--column "population (thousands)=HEADING"',
            "--column 'population (thousands)=population'",
            0.01,
        ),
        ("unit,age,population\nthousands,0,2\nnumber,0,2001\n", "--select unit=UNIT", "--select unit=number", 2001),
    ],
)
def test_following_a_refusal_whose_blanks_the_user_fills_in(cli, content, told, options, expected):
    Path("data").write_text(content)
    wanted = "--measure deaths" if "Tapaukset" in content else ""
    options = options or " ".join(f"--relabel {code}={5 * code - 5}-{5 * code - 1}" for code in range(1, 8))
    assert told in cli.refusal(f"read data {wanted}")
    assert figure(cli.table(f"read data {wanted} {options}")) == pytest.approx(expected)


UNSETTLED = {
    "twins": "age,mx male,mx female,mx male,mx female\n0,0.1,0.2,0.7,0.7\n1,0.3,0.4,0.7,0.7\n",
    "tables side by side": "age,deaths,age,births\n0,9,20,5\n1,2,21,6\n",
    "tables one below another": ("age,population\n" + lines(PEOPLE)) * 2,
    "another header below": "Deaths\nage,1950\nMales\n0,9\n1,2\nFemales\nage,1960\n0,7\n1,1\n",
    "a longer table below": "age,population\n" + lines(PEOPLE) + lines(dict.fromkeys("ABCDEFGHIJ", 1)),
    "a total that differs": "age,population\n" + lines(PEOPLE) + "Total,3400\n",
    "a TFR that differs": "age,asfr,TFR\n" + lines(RATES, "{},{},2.5"),
    "three things at once": "Ikä;Luku\n20;50\n25;60,5\n30;C\n",
    "a column of flags": "age,a,b\n" + lines(dict.fromkeys(range(90), 5000), "{},{},1"),
}


@pytest.mark.parametrize("case", UNSETTLED)
def test_no_command_is_offered_that_drops_a_check_or_much_of_the_table(cli, case):
    Path("data").write_text(UNSETTLED[case])
    message = cli.refusal("read data")
    assert "`prodemog read FILE --explain`" in message and "--save-recipe" in message
    assert not re.search(r"--(relabel|rows|column|measure|per) (?!N|MEASURE)[\w\"]", message)


def test_a_heading_that_a_shell_would_expand_is_advised_by_its_number(cli):
    Path("data").write_text("$Ikä,asfr\n20,0.1\n21,0.2\n", encoding="utf-8")
    assert advised(cli.refusal("read data")) == "--column age=1"


def test_the_notice_on_birth_orders_names_their_option(cli):
    option = re.search(r"--\S*order\S*", cli.run(f"read {FILES}/birth-orders.txt").notices)[0]
    assert cli.table(f"read {FILES}/birth-orders.txt {option}")["order"].unique().tolist() == ["1", "2", "3", "4", "5+"]


def test_birth_orders_are_not_offered_to_a_command_with_several_inputs(notices):
    with addressing(input="fertility"):
        read_as(FILES / "birth-orders.txt")
    assert notices and "--birth-orders" not in " ".join(notices)


def test_the_notice_on_an_exposure_of_another_release_names_it(cli):
    for name, year in (("Deaths_1x1.txt", "2013"), ("Exposures_1x1.txt", "2014")):
        Path(name).write_text((FILES / "older-titles" / name).read_text().replace("2013", year))
    option = re.search(r"--exposure \S+", cli.run("read Deaths_1x1.txt").notices)[0]
    assert cli.table(f"read Deaths_1x1.txt {option}")["mx"][0] == 0.004


@pytest.mark.parametrize("case", ["no unit", "no heading for age"])
def test_advice_on_an_input_names_that_input(cli, case):
    content, _, tfr = CASES[case]
    Path("data").write_text(content)
    command = "stable --mortality example:italy-survivors --select mortality.year=1961 --fertility data"
    options = advised(cli.refusal(command))
    assert all("fertility" in value for value in shlex.split(options)[1::2])
    assert cli.table(f"{command} {options}")["grr"][0] == pytest.approx(tfr / 2.05)


@pytest.mark.parametrize(
    "command",
    ["read births.csv --exposure {}", "link example:italy-1965 --link gompertz --base {}"],
    ids=["exposure", "base"],
)
def test_advice_on_a_file_that_the_options_do_not_reach(cli, command):
    Path("births.csv").write_text("age,births\n" + lines(RATES))
    column = "exposure" if "exposure" in command else "asfr"
    Path("data").write_text(f"age,{column}\n" + lines(dict.fromkeys(range(14, 50), 50)) + "Urban,1\nRural,1\n")
    message = cli.refusal(command.format("data"))
    name = "exposure" if "exposure" in command else "base"
    assert "`prodemog read FILE --save-recipe FILE.toml`" in message and f"--recipe {name}=FILE.toml" in message
    assert cli.run("read data --rows 2-37 --save-recipe own.toml").status == 0
    table = cli.table(f"{command.format('data')} --recipe {name}=own.toml")
    assert figure(table) == pytest.approx(sum(RATES.values()) / 50) if name == "exposure" else len(table)


def nodes_of_the_reader():
    for path in (ROOT / "prodemog" / "reading").rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_a_label_with_a_line_break_is_advised_on_one_line(cli):
    Path("data").write_text('age,deaths\n0,9\n1,"not\tyet\nknown"\n2,1\n')
    assert advised(cli.refusal("read data")) == '--relabel "not yet known="'
    assert figure(cli.table('read data --relabel "not yet known="')) == 10


def test_every_command_that_reads_has_every_option_that_the_reader_names():
    calls = [node for node in nodes_of_the_reader() if isinstance(node, ast.Call)]
    calls = [call for call in calls if ast.unparse(call.func) == "option"]
    firsts = [call.args[0] for call in calls if call.args]
    names = {first.value for first in firsts if isinstance(first, ast.Constant)}
    named = set(map(flag_of, names | {keyword.arg for call in calls for keyword in call.keywords if keyword.arg}))
    assert {"--per", "--column", "--as-written", "--birth-orders"} <= named
    commands = typer.main.get_command(app).commands
    offered = {name: {flag for each in command.params for flag in each.opts} for name, command in commands.items()}
    reading = {name for name, flags in offered.items() if "--measure" in flags}
    assert {"read", "fit", "life-table", "pyramid", "project", "stable"} <= reading
    for name in reading:
        assert named - offered[name] <= ({"--birth-orders"} if name in ("project", "stable") else set()), name
