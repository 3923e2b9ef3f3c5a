"""Re-estimate the regressions behind Petrioli's model life tables, which were never printed.

    python calibration/petrioli_tables.py wpp_mx5.csv.gz

The file holds the death rates of UN World Population Prospects 2019 by country, sex and period, at ages 0, 1, 5, ….
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import prodemog
from prodemog_core import Schedules, resistance, resistance_peak
from prodemog_plugins.life_tables.petrioli import OMEGA, margins, regressed, usual_xm
from prodemog_plugins.resistance_curve import survival, through

ROOT = Path(__file__).parent.parent
TARGET = ROOT / "plugins/prodemog_plugins/life_tables/petrioli.json"
PRINTED_RANGES = ROOT / "tests/published/model_table_xm_ranges.csv"
# In years of e0: the adjustment grows from none to the whole between two values, and has a knot at each step.
NO_ADJUSTMENT, WHOLE_ADJUSTMENT, STEP, BANDWIDTH = 56, 70, 2, 3.0
# How closely a central table must meet the typical one: e0 and e65 in years, the probabilities in logarithms.
TOLERANCES = {"e0": 0.1, "e65": 0.1, "q15_60": 0.03, "q5": 0.1}


def log_resistance(age: float, survivors: np.ndarray) -> np.ndarray:
    return np.log(resistance(np.array(age), survivors))


def printed_xm(sex: str) -> dict:
    """A parabola in z through the middles of Petrioli's printed ranges."""
    printed = pd.read_csv(PRINTED_RANGES)
    z = log_resistance(1.0, 1 - printed["q0_per_1000"].to_numpy() / 1000)
    middle = (printed[f"{sex}_min"] + printed[f"{sex}_max"]) / 2
    return {"usual_xm_z_range": [z.min(), z.max()], "usual_xm": np.polyfit(z, middle, 2)}


def regressions(tables: Schedules) -> dict:
    """ln r(10), ln r(75) and ln r(xm) on z = ln r(1) and xm."""
    age, survivors = tables.ages.start, tables["lx"].T
    z, at_10, at_75 = (log_resistance(fixed, survivors[age == fixed][0]) for fixed in (1.0, 10.0, 75.0))
    xm, peak = resistance_peak(age[:, None], survivors)
    design = np.column_stack([np.ones_like(z), z, z**2, xm, xm * z])
    responses = np.column_stack([at_10, at_75, np.log(peak)])
    coefficients = np.linalg.lstsq(design, responses)[0]
    return {
        "z_range": [z.min(), z.max()],
        "coefficients": coefficients.T,
        "covariance": np.cov((responses - design @ coefficients).T),
    }


def typical(summary: pd.DataFrame, e0: float) -> pd.Series:
    """The mean figures of the UN's tables at this e0, by a local line in e0. Probabilities are given as logarithms."""
    probabilities = np.log(summary[["q0", "q5", "q15_60"]])
    figures = summary[["e0", "e65"]].join(probabilities)
    distance = summary["e0"].to_numpy() - e0
    kernel = np.exp(-((distance / BANDWIDTH) ** 2) / 2)
    slope, level = np.polyfit(distance, figures, 1, w=np.sqrt(kernel))
    residuals = figures - level - np.outer(distance, slope)
    means = pd.Series(level, figures.columns)
    # A line through logarithms gives geometric means, which lie below the arithmetic ones.
    means[probabilities.columns] += np.log(np.average(np.exp(residuals[probabilities.columns]), axis=0, weights=kernel))
    return means


def figures_of(parameters: dict) -> dict:
    age = np.linspace(0, OMEGA, 441)
    survivors = survival(age, omega=OMEGA, **parameters)
    at = dict(zip(age, survivors, strict=True))
    return {
        "e0": np.trapezoid(survivors, age),
        "e65": np.trapezoid(survivors[age >= 65], age[age >= 65]) / at[65],
        "q15_60": np.log(max(1 - at[60] / at[15], 1e-9)),
        "q5": np.log(1 - at[5]),
    }


def nearest(wanted: pd.Series, z: float, xm: float, start: np.ndarray) -> np.ndarray:
    """ln r(10), ln r(75) and ln r(xm) of the valid Petr law, with this z and xm, that is nearest to these figures."""

    def misses(responses: np.ndarray) -> np.ndarray:
        parameters = through([z, *responses[:2]], np.array(xm), responses[2], OMEGA)
        found = figures_of(parameters)
        faults = margins(np.array(list(parameters.values()))[:, None], xm).clip(max=0).ravel()
        return np.r_[[(found[name] - wanted[name]) / within for name, within in TOLERANCES.items()], 1000 * faults]

    return least_squares(misses, start, xtol=1e-12, ftol=1e-12).x


def adjustments(summary: pd.DataFrame, model: dict) -> dict:
    """What takes the regressions, at the usual xm, to the typical table of each e0.

    At low mortality q0 says little of the adults, so regressions on it level off while real tables go on improving.
    """
    knots, shifts = [], []
    for e0 in np.arange(NO_ADJUSTMENT, summary["e0"].max() + STEP, STEP):
        wanted = typical(summary, e0)
        z = float(log_resistance(1.0, 1 - np.exp(wanted["q0"])))
        xm = usual_xm(model, z)
        plain = regressed(model, z, xm)
        share = np.interp(e0, [NO_ADJUSTMENT, WHOLE_ADJUSTMENT], [0, 1])
        knots.append(z)
        shifts.append(share * (nearest(wanted, z, xm, plain) - plain))
    assert (np.diff(knots) > 0).all()
    return {"adjustment_z": knots, "adjustments": np.transpose(shifts)}


def calibrated(result: prodemog.Result, sex: str) -> dict:
    model = regressions(result.schedules) | printed_xm(sex)
    model |= adjustments(result.table("summary"), model)
    return {name: np.round(values, 8).tolist() for name, values in model.items()}


def estimate(path: str | Path) -> dict:
    rates = prodemog.read(path)
    tables = {sex: prodemog.life_table(rates.select(sex=sex)) for sex in ("female", "male")}
    tables["both"] = prodemog.life_table(rates, both_sexes=True)
    return {sex: calibrated(result, sex) for sex, result in tables.items()}


if __name__ == "__main__":
    source = "Re-estimated from UN World Population Prospects 2019 (CC BY 3.0 IGO) by calibration/petrioli_tables.py"
    TARGET.write_text(json.dumps({"source": source, **estimate(sys.argv[1])}, indent=1) + "\n")
