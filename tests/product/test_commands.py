import io
import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer

import prodemog
from prodemog.cli.app import app

pytestmark = pytest.mark.slow

LIFE_TABLE = "age,width,mx,qx,ax,lx,dx,Lx,Tx,ex"
COLUMNS = {
    "models": "kind,subject,name,distribution",
    "read example:italy-fertility": "year,age,width,asfr",
    "describe example:italy-fertility": "year,tfr,mean_age,variance",
    "describe example:italy-survivors": "sex,year,e0",
    "fit example:italy-fertility --model beta": "year,model,parameter,estimate,std_error",
    "fit example:italy-1960 --model beta --table fitted": "age,width,observed,fitted",
    "fit example:italy-1960 --model beta --at 20,25.5": "age,rate",
    "compare example:italy-fertility --models beta,gamma": "year,model,status,n,k,loss,r2,aicc,rank",
    "link example:italy-fertility --link gompertz --base year=1930": "year,a,b,r2",
    "complete example:italy-truncated --base year=1930": "year,age,width,asfr,estimated",
    "graduate example:italy-fertility-groups": "year,age,width,asfr",
    "life-table example:italy-survivors": f"sex,year,{LIFE_TABLE}",
    "life-table example:italy-survivors --model petr": f"sex,year,{LIFE_TABLE}",
    "model-table petrioli --sex female --set q0=0.05": f"sex,{LIFE_TABLE}",
    "stable --fertility example:italy-1960 --mortality example:italy-survivors": "sex,year,r,nrr,grr",
    "project exponential --population example:italy-population --years 2 --set r=0.01": "year,population",
    "smooth example:italy-population": "year,sex,age,width,population",
}


@pytest.mark.parametrize("command", COLUMNS)
def test_the_columns_and_the_three_formats(cli, command):
    table = cli.table(command)
    assert ",".join(table).startswith(COLUMNS[command])
    records = json.loads(cli.run(f"{command} --format json").out, parse_constant=pytest.fail)
    assert [list(record) for record in records] == [list(table)] * len(table)
    assert len(cli.run(command).out.splitlines()) == len(table) + 1


def test_csv_keeps_full_precision(cli):
    expected = prodemog.fit("example:italy-1960", "beta").table()["estimate"]
    lines = cli.run("fit example:italy-1960 --model beta --format csv").out.splitlines()[1:]
    assert [float(line.split(",")[2]) for line in lines] == expected.tolist()


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize(
    "command", ["life-table example:italy-survivors", "complete example:italy-truncated --base year=1930"]
)
def test_our_output_is_read_back_as_data(cli, command, suffix):
    assert cli.run(f"{command} --output out.{suffix}").status == 0
    written, back = cli.table(command), cli.table(f"read out.{suffix}" + " --sheet 1" * (suffix == "xlsx"))
    for name in {"age", "width", "asfr", "mx", "ex"} & set(written):
        assert back[name].tolist() == pytest.approx(written[name].tolist())


def test_data_come_from_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"age,asfr\n20,0.1\n25,0.2\n30,0.1\n")))
    assert cli.table("describe -")["tfr"][0] == pytest.approx(2)


def test_the_base_may_lie_outside_the_selection_or_in_another_file(cli):
    inside = cli.table("link example:italy-fertility --link gompertz --select year=1965 --base year=1930")
    outside = cli.table(
        "link example:italy-fertility --link gompertz --select year=1965 "
        "--base example:italy-truncated --base year=1930"
    )
    assert inside["year"].tolist() == [1965] and inside.equals(outside)


def test_a_selection_may_name_one_input(cli):
    table = cli.table(
        "stable --fertility example:italy-fertility --mortality example:italy-survivors "
        "--select fertility.year=1960 --select year=1961"
    )
    assert table["grr"].tolist() == pytest.approx([2.46314 / 2.05])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("read nowhere.csv", "nowhere.csv"),
        ("read example:italy-1690", "Did you mean italy-1960"),
        ("read example:italy-fertility --select year=1931", "1930"),
        ("read example:italy-fertility --select 1930", "NAME=VALUE"),
        ("read example:italy-fertility --format xml", "table, csv, json"),
        ("read example:italy-fertility --output out.txt", ".csv or .json or .xlsx"),
        ("read example:italy-fertility --plot no/such.png", "folder does not exist"),
        ("fit example:italy-fertility --model gama", "Did you mean gamma"),
        ("fit example:italy-fertility --model beta --table fited", "fitted"),
        ("fit example:italy-fertility --model beta --bounds a=3", "LOW:HIGH"),
        ("fit example:italy-fertility --model beta --ages 20-22", "too few points"),
        ("fit example:italy-fertility --model beta --set upper=5", "check the settings"),
        ("fit example:italy-population --model beta", "needs asfr"),
        ("compare example:italy-fertility --jobs 0", "--jobs"),
        ("compare example:italy-fertility --by country", "Choose from: year, decade"),
        ("compare example:italy-1960 --by decade", "no year"),
        ("compare example:italy-fertility --rank-by r3", "aicc, bic, cv"),
        ("compare example:italy-fertility --hold-out 45-40", "a rising range"),
        ("compare example:italy-fertility --hold-out 80-100", "No age lies within"),
        ("compare example:italy-fertility --hold-out 0+", "leaves no age to fit"),
        ("compare example:italy-fertility --hold-out 40+ --hold-tfr", "Leave one of them out"),
        ("compare example:italy-survivors --hold-out 0-20", "must begin later"),
        ("describe example:italy-fertility --keep year,tfrr", "Did you mean tfr"),
        ("describe example:italy-fertility --format latex --output out.md", "does not agree"),
        ("link example:italy-fertility --link gompertz", "needs --base"),
        ("model-table petrioli --set q0=0,05", "Write 0.05"),
        ("model-table petrioli --set q0=0.1:0.01", "--periods"),
        ("model-table brass", "--base"),
        ("project logistic --population example:italy-population --years 5", "four dates"),
        ("show nothing", "Unknown model"),
    ],
)
def test_bad_input_ends_with_one_message(cli, command, message):
    assert message in cli.refusal(command)


@pytest.mark.parametrize("arguments", ["--help", "models"])
def test_help_and_the_list_of_models_import_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "prodemog", arguments], capture_output=True, text=True, check=True
    )
    assert "prodemog_core" in done.stderr and "lmfit\n" not in done.stderr and "matplotlib" not in done.stderr


@pytest.mark.parametrize("example", ["italy-1960", "italy-male-survivors"])
def test_a_comparison_does_not_import_lmfit(example):
    command = [sys.executable, "-X", "importtime", "-m", "prodemog", "compare", f"example:{example}"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "pandas" in imported and not re.search(r" (lmfit|matplotlib|scipy.stats)\n", imported)


def test_notices_go_to_standard_error_and_a_bar_only_to_a_terminal(tmp_path):
    Path(tmp_path / "slow.py").write_text(
        "import time\nfrom prodemog_core import *\n"
        "@hookimpl\ndef prodemog_curves():\n"
        "    initial = lambda moments: time.sleep(0.8) or {'c': 1}\n"
        "    return [FertilityCurve(name, parameters=[Parameter('c')], rate=lambda age, c: c / age, "
        "initial=initial) for name in 'ab']\n"
    )
    command = [
        sys.executable,
        "-m",
        "prodemog",
        "compare",
        "example:italy-1960",
        "--models",
        "slow.py",
        "--format",
        "csv",
    ]
    piped = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (
        len(pd.read_csv(io.StringIO(piped.stdout))) == 2
        and "mid-ages" in piped.stderr
        and "Fitting" not in piped.stderr
    )
    screen, terminal = pty.openpty()
    subprocess.run(
        command,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        check=True,
    )
    shown = os.read(screen, 100_000)
    os.close(terminal)
    os.close(screen)
    assert b"Fitting" in shown


@pytest.mark.parametrize(("value", "years"), [("1950-1960", [1950, 1955, 1960]), ("1930,1965", [1930, 1965])])
def test_a_selection_takes_a_range_or_a_list(cli, value, years):
    assert cli.table(f"describe example:italy-fertility --select year={value}")["year"].tolist() == years
    assert "Unknown year" in cli.refusal("describe example:italy-fertility --select year=1930,1931")


def test_the_help_lists_every_command_once_under_a_task(cli):
    text = cli.run("--help").out
    listed = re.findall(r"^  ([a-z][a-z-]+) ", text[text.index("Look at data:") :], re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)


def test_the_file_of_a_model_tables_fit_takes_reading_options(cli, tmp_path):
    rates = prodemog.model_table("gompertz", set={"a": 0.98, "b": 1.1}, abridged=True, open_age=85).table()
    rates.assign(Taux=1000 * rates["mx"])[["age", "Taux"]].to_csv(tmp_path / "rates.csv", index=False)
    fitted = cli.table(f"model-table petrioli --fit {tmp_path}/rates.csv --column mx=Taux --per 1000 --table summary")
    assert fitted["e0"][0] == pytest.approx(rates["ex"][0], abs=2)
