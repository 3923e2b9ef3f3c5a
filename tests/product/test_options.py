"""An option is declared once, and a message names it as its reader would type it."""

import ast
import inspect
import re
import shlex
import subprocess
import sys
import typing
from pathlib import Path

import pytest
import typer
from radon.complexity import cc_visit

import prodemog
from prodemog.cli import app
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, Option
from prodemog_core import option
from prodemog_core.wording import addressing, quoted
from support import ROOT

FUNCTIONS = [each for name in prodemog.__all__ if inspect.isfunction(each := getattr(prodemog, name))]
FUNCTIONS.remove(prodemog.mixture)  # It only names a model, so it has no options and no result.
FUNCTIONS.remove(prodemog.explain)  # It passes its options on to read.
FOLDERS = ("prodemog", "prodemog_core", "plugins", "registry", "contrib/prodemog_contrib")
SOURCES = {path: path.read_text(encoding="utf-8") for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}
COUNTS = "age,deaths,exposure\n0,50,10000\n1,20,40000\n5,400,500000\n60,900,90000\n80,2000,15000\n"


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_signature_agrees_with_its_declarations(function):
    hints = typing.get_type_hints(function)
    for name, argument in inspect.signature(function).parameters.items():
        declared = function.options[name]
        if argument.default is not argument.empty:
            assert declared.default == argument.default, name
        else:  # A command may do without it, as fit does without a model when it has a formula.
            assert declared.default in (REQUIRED, None), name
        if words := re.findall(r"'([\w-]+)'", str(hints[name]).removeprefix("<class 'str'>")):
            assert set(words) == set(declared.choices or words), name
        assert declared.type not in (int, float) or declared.type.__name__ in str(hints[name]), name
        assert "".join(f"{name}: {declared.help}".split()) in "".join(function.__doc__.split())


@pytest.mark.parametrize(
    ("command", "lower", "upper"),
    [
        ("fit example:italy-1960 --model gamma --bootstrap 100", "lower", "upper"),
        (
            "link example:italy-fertility --link gompertz --base year=1930 --select year=1965 --bootstrap 50",
            "b_lower",
            "b_upper",
        ),
        ("forecast example:italy-fertility --years 5 --table summary", "lower", "upper"),
        ("describe counts.csv --intervals", "e0_lower", "e0_upper"),
        ("life-table counts.csv --intervals --table summary", "e0_lower", "e0_upper"),
    ],
)
def test_every_command_takes_the_same_levels(cli, command, lower, upper):
    Path("counts.csv").write_text(COUNTS)
    narrow, wide = (cli.table(f"{command} --level {level}").iloc[0] for level in (0.4, 0.9))
    assert wide[lower] < narrow[lower] < narrow[upper] < wide[upper]
    assert "--level is a share such as 0.95, between 0 and 1" in cli.refusal(f"{command} --level 95")


def test_the_help_has_the_everyday_options_first(cli):
    sections = dict(re.findall(r"^([A-Z][a-z ]+):\n((?:  .*\n)+)", cli.run("compare --help").out, re.MULTILINE))
    assert list(sections)[:2] == ["Arguments", "Everyday options"]
    assert all(flag in sections["Everyday options"] for flag in ("--models", "--select", "--plot"))
    assert "--engine" in sections["Fitting"] and "--encoding" in sections["Reading the data"]
    assert max(len(re.findall(r"^  -", text, re.MULTILINE)) for text in sections.values()) <= 20


def test_a_new_function_needs_only_its_declaration_to_be_a_command(cli, monkeypatch):
    @public(Option("times", "N", "The factor.", default=2.0, type=float), task="Look at data", tables="scaled")
    def scale(data, *, times: float = 2.0) -> "prodemog.Result":
        """Scale the TFR."""
        table = prodemog.describe(data).table()[["tfr"]] * times
        return prodemog.Result("Scaled", {"scaled": table.copy})

    monkeypatch.setattr(app, "app", typer.Typer())
    for command in (scale.command, prodemog.examples.command):
        app._add(app.app, command)
    Path("rates.csv").write_text("age,asfr\n15,20\n20,90\n25,120\n30,100\n35,50\n40,15\n45,5\n")
    assert cli.table("scale rates.csv --times 3 --per 1000")["tfr"][0] == pytest.approx(3 * 2.0)
    assert "Choose from: scaled, cautions" in cli.refusal("scale nowhere.csv --table other")


@pytest.mark.parametrize(
    ("given", "at_a_terminal", "in_python"),
    [
        (lambda: option("age_convention"), "--age-convention", "age_convention="),
        (lambda: option("header", "N"), "--header N", "header=N"),
        (lambda: option(sheet="N"), "--sheet N", "sheet='N'"),
        (lambda: option(per=1000, hold_tfr=True), "--per 1000 --hold-tfr", "per=1000, hold_tfr=True"),
        (
            lambda: option(columns={"age": "Età", "a b": None}),
            '--column "age=Età" --column "a b="',
            "columns={'age': 'Età', 'a b': None}",
        ),
        (lambda: option(relabel={">=85": "85+"}), '--relabel ">=85=85+"', "relabel={'>=85': '85+'}"),
    ],
)
def test_an_option_is_worded_for_each_side(given, at_a_terminal, in_python):
    assert given() == in_python
    with addressing(at_a_terminal=True):
        assert given() == at_a_terminal


@pytest.mark.parametrize("name", ["a --sheet b.csv", "--per 1000 and more.csv", "see --table summary.csv"])
def test_a_users_text_is_never_taken_for_an_option(name):
    with pytest.raises(prodemog.InputError, match=re.escape(name)):
        prodemog.read(name)


def test_prose_is_never_taken_for_a_value():
    rates = "example:italy-1960"
    with pytest.raises(prodemog.InputError, match="^mortality= needs mx or qx"):
        prodemog.project("example:italy-population", "cohort-component", years=5, fertility=rates, mortality=rates)


TEXTS = ["age=Età", "it's", "a b", ",", ".", "a&b|c", "5%", "(x)", "a;b", "@a", "#1", "*", r"a\b"]


@pytest.mark.parametrize("text", TEXTS)
def test_advice_has_the_double_quotes_that_every_shell_takes(text):
    assert quoted(text) == f'"{text}"'


@pytest.mark.skipif(sys.platform == "win32", reason="It needs sh")
def test_any_text_comes_through_a_shell_whole():
    texts = [*TEXTS, "$HOME", 'say "a"', "`ls`", "end\\", "a\\\\b", "%PATH%", "no!"]
    line = "printf '%s\\n' " + " ".join(map(quoted, texts))
    assert subprocess.run(["sh", "-c", line], capture_output=True, text=True, check=True).stdout.splitlines() == texts
    assert shlex.split(line)[2:] == texts


def test_on_windows_no_single_quote_is_advised(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert [quoted(text) for text in ('say "a"', "C:\\a b\\", "no!")] == ['"say ""a"""', '"C:\\a b\\\\"', '"no!"']


def nodes(but):
    return [node for path, text in SOURCES.items() if path.name not in but for node in ast.walk(ast.parse(text))]


@pytest.mark.slow
def test_no_message_has_a_flag_as_text():
    found = nodes(but=("wording.py", "app.py"))
    docstrings = {node.value for node in found if isinstance(node, ast.Expr)}
    sided = {node.args[0] for node in found if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "either"}
    texts = [str(node.value) for node in set(found) - docstrings - sided if isinstance(node, ast.Constant)]
    assert not [text for text in texts if re.search(r"(?<![-!\w])--[a-z]", re.sub("`.*?`", "", text))]


@pytest.mark.slow
def test_every_option_that_a_message_names_is_declared():
    calls = [node for node in nodes(but=()) if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"]
    names = {call.args[0].value for call in calls if call.args and isinstance(call.args[0], ast.Constant)}
    names |= {keyword.arg for call in calls for keyword in call.keywords if keyword.arg}
    declared = {each.name for command in (*app.COMMANDS, *app.PLUGIN_COMMANDS) for each in command.options}
    assert len(names) > 50 and names <= declared


@pytest.mark.slow
def test_no_function_has_more_than_twenty_branches():
    assert not [
        (path.name, each.name) for path, text in SOURCES.items() for each in cc_visit(text) if each.complexity > 20
    ]
