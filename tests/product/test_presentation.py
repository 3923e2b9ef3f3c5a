"""Tables for people: on a terminal, in a notebook and in a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

import prodemog
from prodemog.output.formats import render
from prodemog.output.notebook import mathml
from prodemog.output.presentation import present
from prodemog.output.screen import on_screen

YEARS = prodemog.read("example:italy-fertility")
HOSTILE = ["50% & #1", "[a] *b* _c_", "A--B", "Côte ≥ α²", "<b>x|y", r"$\frac{ US$", "~^{}", r"\input{x}"]
LABELLED = {"age": YEARS.ages.start, "asfr": YEARS["asfr"], "place": HOSTILE}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"akaike_weight": [0.99996, 0.25, 1.75268e-30, 0]}, [">0.999", "0.250", "<0.001", "0.000"]),
        ({"r2": [0.999981, 0.999962]}, ["0.999981", "0.999962"]),
        ({"aicc": [-447.91234, -0.04]}, ["-447.9", "0.0"]),
        ({"tfr": [2.46314, 12.0, np.nan]}, ["2.46", "12.00", ""]),
        ({"population": [57397030.4, 1200.6]}, ["57,397,030", "1,201"]),
        ({"code": [1500, 4]}, ["1500", "4"]),
        ({"year": [1960.5, 2000]}, ["1960.5", "2000"]),
        ({"loss": [0.5, 3.21e-9]}, ["0.500", "3.21e-9"]),
        ({"fitted": [0.16812, 0.0512, 1e-12]}, ["0.1681", "0.0512", "0.0000"]),
        ({"a": [5.30306, 11.2], "a_se": [0.254, 0.31]}, ["5.30 (0.25)", "11.20 (0.31)"]),
        ({"a": [1.534e-6, 2.0], "a_se": [6.3e-8, np.nan]}, ["1.534e-6 (6.3e-8)", "2.000"]),
        (
            {"estimate": [2.30491, 0.000012345], "std_error": [0.049, np.nan], "parameter": ["c", "b"]},
            ["2.305", "1.234e-5"],
        ),
    ],
)
def test_numbers_are_rounded_as_a_journal_would(columns, expected):
    assert present(pd.DataFrame(columns)).columns[0].texts == expected


def test_a_parameter_keeps_its_own_name_as_a_heading():
    table = pd.DataFrame({"alpha": [1.0], "alpha_se": [0.1], "median_r2": [0.9], "lx": [1.0], "Lx": [1.0]})
    assert [column.heading for column in present(table).columns] == ["alpha (SE)", "Median R²", "lx", "Lx"]


@pytest.fixture
def terminal(cli, monkeypatch):
    def run(command, width):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setattr("sys.stdout.isatty", lambda: True)
        done = cli.run(command)
        assert done.status == 0 and max(map(len, (done.out + done.err).splitlines())) <= width
        return done.out, " ".join(done.err.split())

    return run


@pytest.mark.parametrize("width", [50, 80, 120])
def test_a_ranking_fits_the_terminal_and_keeps_its_cautions(terminal, width):
    table, hints = terminal("compare example:italy-1960 --models slackened-reproduction,frechet,gompertz", width)
    assert re.search(r"^frechet .* 1$", table, re.MULTILINE) and "1. Caution: " in table and "e-" not in table
    assert ("No room for" in hints) == (width < 120)


def test_many_schedules_lead_with_the_summary_and_say_how_to_see_the_rest(terminal):
    command = "compare example:italy-fertility --models beta,gamma"
    table, hints = terminal(command, 120)
    assert "Wins" in table and "1930" not in table and "--table gives the others: ranking" in hints
    assert terminal(f"{command} --table ranking", 120)[0].count("1930") == 2


def test_a_long_table_is_cut_unless_it_is_asked_for_by_name(terminal):
    table, hints = terminal("read example:italy-fertility", 80)
    assert len(table.splitlines()) == 22 and "20 of 304 rows are shown. --table schedules prints them all" in hints
    assert len(terminal("read example:italy-fertility --table schedules", 80)[0].splitlines()) == 305


def test_cautions_in_rows_that_are_cut_are_counted():
    table = pd.DataFrame({"a": range(100), "caution": ["doubtful" if 5 <= row < 50 else "" for row in range(100)]})
    assert "40 of the others carry a caution" in repr(prodemog.Result("Long", {"long": table.copy}))


def test_prose_is_wrapped_and_wide_characters_are_measured():
    table = pd.DataFrame({"place": ["東京都", "Rome"], "text": ["many words " * 20, "few"], "n": [1, 2]})
    lines = on_screen(table, 50).lines
    assert " ".join(lines).count("words") == 20 and cell_len(lines[1]) == cell_len(lines[-1]) == 50


def test_a_pipe_gets_every_column_under_its_own_name(cli):
    heading, *rows = cli.run("compare example:italy-fertility --models beta,gamma").out.splitlines()
    assert heading.split()[:6] == ["year", "model", "status", "n", "k", "loss"] and len(rows) == 16


@pytest.mark.parametrize(("format", "suffix"), [("latex", "tex"), ("markdown", "md")])
def test_a_paper_format_is_the_same_in_a_file_and_never_hides_a_caution(cli, format, suffix):
    command = "compare example:italy-1960 --models frechet,gompertz --keep model,r2"
    cli.run(f"{command} --output table.{suffix}")
    printed = cli.run(f"{command} --format {format}").out
    assert printed == Path(f"table.{suffix}").read_text(encoding="utf-8")
    assert "1. Caution: " in printed and "AICc" not in printed and list(cli.table(command)) == ["model", "r2"]


def test_markdown_shows_labels_as_they_are_written():
    from markdown_it import MarkdownIt

    text = render(prodemog.fit(LABELLED, "beta").table("parameters-wide"), "markdown")
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(text)
    firsts = [tokens[number + 2] for number, token in enumerate(tokens) if token.type == "tr_open"][1:]
    assert [[(part.type, part.content) for part in cell.children] for cell in firsts] == [
        [("text", label)] for label in HOSTILE
    ]


def test_latex_escapes_labels_and_sets_numbers():
    table = pd.DataFrame({"place": ["50% & $x_1$", r"\input{x}"], "loss": [-1234.5678, 3.21e-9]})
    lines = render(table, "latex").splitlines()
    assert r"50\% \& \$x\_1\$ & $-1{,}235$ \\" in lines
    assert r"\textbackslash{}input\{x\} & $3.21\times10^{-9}$ \\" in lines
    assert {r"\toprule", r"\midrule", r"\bottomrule"} <= set(lines)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_latex_tables_compile_within_the_page(tmp_path):
    comparison = prodemog.compare(LABELLED, "weibull,frechet,slackened-reproduction")
    tables = [comparison.table(name) for name in ("ranking", "summary", "best", "pairs", "parameters")]
    body = "\n".join(render(table, "latex") for table in [*tables, comparison.fits["weibull"].table("parameters-wide")])
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[a4paper]{article}\usepackage[margin=2.5cm]{geometry}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}{body}\end{{document}}",
        encoding="utf-8",
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and rb"Overfull \hbox" not in done.stdout, done.stdout


def test_mathml_has_a_line_for_each_and_no_live_markup():
    typeset = mathml(r"a < b \\ \begin{cases} 1 \\ \text{<script>} \end{cases} \href{javascript:x}{y}")
    assert typeset.count("<math") == 2 and "&lt;script&gt;" in typeset and "<mo>&lt;</mo>" in typeset
    assert "<script" not in typeset and "href" not in typeset


@pytest.mark.parametrize("latex", [r"\frac{a", r"\nosuchcommand x", "x^1^2", ""])
def test_latex_that_cannot_be_read_is_not_typeset(latex):
    assert mathml(latex) == ""
