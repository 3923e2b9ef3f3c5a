"""A column of errors is read as the standard error of the rate, or is left out with a word."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import prodemog
from prodemog import InputError

AGE = np.arange(15, 50)
WOMEN = np.linspace(9000, 6000, 35).round()
BIRTHS = (WOMEN * 2 * norm.pdf(AGE + 0.5, 29, 6.5)).round()
RATE = BIRTHS / WOMEN
SE = 1.3 * np.sqrt(BIRTHS) / WOMEN
RATES, PER_1000, COUNTS = {"asfr": RATE}, {"ASFR per 1,000": 1000 * RATE}, {"births": BIRTHS, "exposure": WOMEN}


def read(columns, /, **options):
    return prodemog.read(pd.DataFrame({"age": AGE, **columns}), **options)


@pytest.mark.parametrize(
    "columns",
    [
        *(RATES | {heading: SE} for heading in ("se", "S.E.", "asfr_se", "StdErr", "Standard error of the rate")),
        *(RATES | {heading: SE} for heading in ("Errore standard", "Erreur-type", "Standardfehler", "Erro padrão")),
        *(RATES | {heading: SE / RATE} for heading in ("Relative standard error", "RSE", "cv", "SE/R", "rel_se")),
        *(RATES | {heading: 100 * SE / RATE} for heading in ("RSE (%)", "CV", "rse_pct", "SE (%)", "CV (asfr)")),
        RATES | {"Coeficiente de variación (%)": 100 * SE / RATE},
        RATES | {"Relativer Standardfehler in %": 100 * SE / RATE},
        RATES | {"SE per 1,000": 1000 * SE},
        RATES | {"SE (%)": 100 * SE},
        RATES | {"SE/R": SE / RATE, "SE": SE, "DEFT": np.full(35, 1.3)},
        RATES | {"births": BIRTHS, "se_births": SE * WOMEN},
        RATES | {"exposure": WOMEN, "Standard error of births": SE * WOMEN},
        PER_1000 | {"Error estándar": 1000 * SE},
        PER_1000 | {"Errore relativo": SE / RATE},
        PER_1000 | COUNTS | {"se": 1000 * SE},
        PER_1000 | COUNTS | {"se": SE * WOMEN},
        COUNTS | {"se": SE},
        COUNTS | {"se": SE * WOMEN},
        COUNTS | {"CV of births": SE / RATE},
        {"Kenya": RATE, "Standard error": SE},
        {"estimate": RATE, "estimate_se": SE},
    ],
    ids=" | ".join,
)
def test_any_statement_of_the_errors_gives_those_of_the_rate(columns):
    np.testing.assert_allclose(read(columns)["se"][0], SE)


@pytest.mark.parametrize(
    "columns",
    [
        RATES | {"se": SE / RATE},
        RATES | {"se": SE / RATE / 20},
        RATES | {"se": 100 * SE / RATE},
        RATES | {"se": SE * WOMEN},
        RATES | {"se": 1000 * SE},
        PER_1000 | {"se": SE},
        PER_1000 | {"se": SE / RATE},
        RATES | {"se_births": SE * WOMEN},
        RATES | {"se_log": SE / RATE},
        RATES | {"TFR se": SE},
        RATES | {"CV": np.linspace(0.3, 0.9, 35)},
        RATES | {"variance": SE**2},
        RATES | {"Margin of error": 1.645 * SE},
        COUNTS | {"exposure_se": np.sqrt(WOMEN)},
        {"mx": RATE, "qx": -np.expm1(-RATE), "se": SE},
    ],
    ids=" | ".join,
)
def test_errors_in_doubt_are_left_out_with_a_word(columns, caplog):
    assert "se" not in read(columns) and f"'{list(columns)[-1]}'" in caplog.text


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [("rse", SE / RATE, SE), ("rse %", 100 * SE / RATE, SE), ("se of asfr", 50 * SE, 50 * SE)],
)
def test_the_advice_settles_a_doubt(cli, name, column, expected):
    pd.DataFrame({"age": AGE, "asfr": RATE, "se": column}).to_csv("rates.csv", index=False)
    assert f"{name}=se" in cli.run("read rates.csv").notices
    np.testing.assert_allclose(cli.table(f"read rates.csv --column '{name}=se'")["se"], expected)


def test_a_named_column_keeps_what_its_heading_says():
    data = read(RATES | {"RSE (%)": 100 * SE / RATE}, columns={"se": "RSE (%)"})
    np.testing.assert_allclose(data["se"][0], SE)


def test_errors_follow_rates_that_are_given_for_a_whole_group():
    groups = pd.DataFrame({"age": AGE[::5], "asfr": 5 * RATE[::5], "se": 5 * SE[::5]})
    np.testing.assert_allclose(prodemog.read(groups, per="group")["se"][0], SE[::5])


def test_errors_of_shares_are_not_those_of_rates():
    assert "se" not in read({"pasfr": 100 * RATE / RATE.sum(), "se": 100 * SE / RATE.sum()}, tfr=2)


def test_each_sex_has_its_own_errors():
    rate = 1e-4 * np.exp(0.09 * AGE)
    columns = {"mx male": 2 * rate, "se male": rate / 5, "mx female": rate, "se female": rate / 8}
    data = read(columns)
    np.testing.assert_allclose([data.select(sex=sex)["se"][0] for sex in ("male", "female")], [rate / 5, rate / 8])
    del columns["se male"]
    assert "se" not in read(columns)
    with pytest.raises(InputError, match="one column of standard errors for each"):
        read(columns, columns={"se": "se female"})
