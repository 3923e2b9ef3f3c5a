"""Every caution has a code, stands in the table cautions, and can stop a script."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core.cautions import CODES
from support import ROOT

RATES = prodemog.read("example:italy-fertility")
TABLE = RATES.table()
TOO_HIGH = {"age": [15, 20, 25, 30, 35, 40, 45], "asfr": [0.1, 0.5, 0.65, 0.68, 0.65, 0.5, 0.05]}  # A TFR of 15.65.


def pairs(table):
    """Each clause of a table's column caution, with its year and model."""
    rows = table[table["caution"] != ""].itertuples()
    return {(row.year, row.model, clause) for row in rows for clause in row.caution.split("; ")}


def test_the_table_has_what_the_column_has_with_the_keys_first():
    comparison = prodemog.compare(RATES, "prodemog")
    table = comparison.table("cautions")
    assert list(table) == ["year", "model", "code", "caution"] and len(table) > 10
    assert pairs(table) == pairs(comparison.table("statistics"))
    assert set(table["code"][table["caution"].str.contains("differs from the data's")]) == {"contradicts-data"}
    assert pairs(comparison.select(year=1950).table("cautions")) == {row for row in pairs(table) if row[0] == 1950}


def test_the_closing_line_names_the_best_ranked_model_that_has_a_caution(cli):
    command = "compare example:italy-1960 --models logistic,frechet,flexible-skew-normal,beta"
    ranking = cli.table(command)
    doubted = ranking["model"][ranking["caution"].notna()].tolist()
    last = cli.run(command).notices.splitlines()[-1]
    assert doubted == ["flexible-skew-normal", "frechet", "logistic"]
    assert "Caution on flexible-skew-normal: " in last and "2 more" in last and "logistic" not in last


def test_a_model_ranked_far_down_is_not_named(cli):
    done = cli.run("compare example:italy-1960 --models prodemog --strict")
    assert done.status == 3 and "lower half" in done.notices and "frechet" not in done.notices


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("fit example:italy-1960 --model frechet", "contradicts-data"),
        ("fit example:italy-1960 --model frechet --at 30", "contradicts-data"),
        ("graduate example:italy-1960 --method frechet", "contradicts-data"),
        ("life-table example:italy-male-survivors --model weibull", "contradicts-data"),
        ("describe high.csv --per 1", "unbelievable"),
        ("describe example:italy-1960 --ages 20-35", "partial-fertility"),
        ("read faulty.csv", "left-out"),
        ("fit faulty.csv --model gamma --select year=1930,1935", None),
        ("describe faulty.csv", "left-out"),
        ("fit example:italy-1960 --model gamma", None),
        ("smooth example:italy-population", None),
        ("examples", None),
    ],
)
def test_strict_gives_the_usual_output_and_then_status_3(cli, command, code):
    pd.DataFrame(TOO_HIGH).to_csv("high.csv", index=False)
    TABLE.assign(asfr=TABLE["asfr"].mask((TABLE["year"] == 1965) & (TABLE["age"] == 30), -1)).to_csv(
        "faulty.csv", index=False
    )
    usual, strict, cautions = cli.run(command), cli.run(f"{command} --strict"), cli.table(f"{command} --table cautions")
    assert (usual.status, strict.status, strict.out) == (0, 3 if code else 0, usual.out)
    assert list(cautions)[-2:] == ["code", "caution"]
    assert code in set(cautions["code"]) if code else cautions.empty
    assert ("Caution" in strict.notices) == bool(code)


def test_a_script_can_stop_on_any_caution_or_on_some_codes():
    prodemog.fit("example:italy-1960", "gamma").raise_for_cautions()
    fit = prodemog.fit("example:italy-1960", "frechet")
    fit.raise_for_cautions("singular")
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.raises(prodemog.CautionError, match="frechet: its mean age differs") as stop:
            result.raise_for_cautions()
        assert stop.value.codes == ("contradicts-data",)
    with pytest.raises(prodemog.InputError, match="Did you mean singular"):
        fit.raise_for_cautions("singlar")


def test_a_result_keeps_the_cautions_of_its_input_however_that_is_given(caplog):
    faulty = TABLE.assign(asfr=np.where(TABLE.index == 5, -1, TABLE["asfr"]))
    at_once, in_steps = prodemog.fit(faulty, "gamma"), prodemog.fit(prodemog.read(faulty), "gamma")
    assert at_once.table("cautions")["code"].tolist() == ["left-out"]
    assert at_once.table("cautions").equals(in_steps.table("cautions")) and caplog.text.count("Caution") == 2
    assert "left-out" in set(at_once.select(year=1960).table("cautions")["code"])


def test_a_key_called_code_stays_apart():
    table = prodemog.fit(TABLE.rename(columns={"year": "code"}), "frechet").table("cautions")
    assert list(table) == ["code_key", "model", "code", "caution"]


def test_saved_cautions_keep_their_codes_and_older_ones_their_words(tmp_path):
    comparison = prodemog.compare(RATES, ["frechet", "logistic"])
    comparison.save(tmp_path / "saved.json")
    assert prodemog.load(tmp_path / "saved.json").table("cautions").equals(comparison.table("cautions"))
    older = ROOT / "tests/released/v3-comparison-log.json"
    words = {text for fit in json.loads(older.read_text())["fits"] for text in fit["estimates"]["caution"] if text}
    table = prodemog.load(older).table("cautions")
    assert words and set(table["caution"]) == words and set(table["code"]) == {"unclassified"}


def test_the_manual_explains_every_code():
    page = Path(ROOT / "docs/output.md").read_text(encoding="utf-8")
    assert all(f"| `{code}` | {meaning} |" in page for code, meaning in CODES.items())
