"""Petrioli's model life tables (MODELS), on regressions that we re-estimated: his own were never printed."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from prodemog_core import (
    Ages,
    Array,
    InputError,
    LifeTableModel,
    Parameter,
    Schedules,
    Setting,
    hookimpl,
    notice,
    resistance,
    schedules,
)
from prodemog_plugins.resistance_curve import NAMES, survival, terms, through

OMEGA = 110.0
LEVELS = {"low": 1.0, "medium": 0.0, "high": -1.0}
FARTHEST = 3.5  # In residual standard deviations: how far from the regressions a valid table may be sought.
LEAST_DECLINE = 0.003  # A year's fall in the logit of survivors, so that no age is free of deaths.
LOWEST_USUAL_XM = 33.5  # With an earlier peak, a Petr law cannot have the mortality of today's adults.
RELIABLE_Q0 = (0.002, 0.3)
CHECKED_AGES = np.r_[1e-3, 0.1, 0.5, 1:OMEGA, OMEGA - 0.1]


@cache
def regressions() -> dict[str, Any]:
    return json.loads(Path(__file__).with_suffix(".json").read_text())


def _z(q0: float) -> float:
    return float(np.log(resistance(np.array(1.0), np.array(1 - q0))))


def usual_xm(model: dict[str, Any], z: float) -> float:
    return max(LOWEST_USUAL_XM, float(np.polyval(model["usual_xm"], np.clip(z, *model["usual_xm_z_range"]))))


def regressed(model: dict[str, Any], z: float, xm: float) -> Array:
    """ln r(10), ln r(75) and ln r(xm) by the regressions alone."""
    # Beyond the infant mortality of the data, all resistances move together, as in a logit system.
    within = np.clip(z, *model["z_range"])
    return np.array(model["coefficients"]) @ [1, within, within**2, xm, xm * within] + z - within


def _predicted(model: dict[str, Any], z: float, xm: float) -> Array:
    """The same, adjusted at low mortality to the adults and the old of real tables."""
    # The regressions level off, so past the last adjustment the resistances move together.
    within = min(z, model["adjustment_z"][-1])
    adjustment = [np.interp(within, model["adjustment_z"], values) for values in model["adjustments"]]
    return regressed(model, within, xm) + adjustment + z - within


def law(sex: str, q0: float, xm: float, level: str) -> dict[str, float] | None:
    """The Petr law through the predicted resistances, or through the nearest ones that give a life table."""
    if not 12 <= xm <= 72:
        return None
    model, z = regressions()[sex], _z(q0)
    predicted = _predicted(model, z, xm)
    variances, directions = np.linalg.eigh(model["covariance"])
    spread = directions * np.sqrt(variances) * np.sign(directions.sum(axis=0))
    # The parameters are linear in the resistances: find them at the level's centre, and one deviation along each axis.
    centre = predicted + LEVELS[level] * spread[:, -1]
    r10, r75, peak = np.column_stack([centre, centre[:, None] + spread])
    parameters = np.array(list(through([z, r10, r75], np.full(4, xm), peak, OMEGA).values()))
    room = margins(parameters, xm)
    shift = _shortest_shift(room[:, 1:] - room[:, :1], -room[:, 0])
    if not np.linalg.norm(shift) <= FARTHEST:
        return None
    return dict(zip(NAMES, parameters[:, 0] + (parameters[:, 1:] - parameters[:, :1]) @ shift, strict=True))


def margins(parameters: Array, xm: float) -> Array:
    """What must not be negative: the fall in survivors at each age, and how far resistance lies below its peak."""
    p1, p2, p3, p4, _ = parameters
    age = CHECKED_AGES[:, None]
    decline = (1 - p1) / age + (1 + p2) / (OMEGA - age) - 2 * p3 * age - p4
    elsewhere = CHECKED_AGES[(np.abs(CHECKED_AGES - xm) > 2) & (CHECKED_AGES < 100)]
    below_peak = (np.array(terms(xm, OMEGA)) - np.array(terms(elsewhere, OMEGA)).T) @ parameters
    return np.vstack([decline - LEAST_DECLINE, 0.98 - p1, p2, below_peak])


def _shortest_shift(matrix: Array, least: Array) -> Array:
    """The shortest w with matrix·w ≥ least, by Lawson and Hanson's reduction to non-negative least squares."""
    from scipy.optimize import nnls

    system = np.vstack([matrix.T, least])
    system /= np.linalg.norm(system, axis=0)
    goal = np.array([0, 0, 0, 1.0])
    residual = system @ nnls(system, goal)[0] - goal
    return -residual[:3] / residual[3] if residual[3] < -1e-9 else np.full(3, np.inf)


def defaults(sex: str, q0: float, level: str) -> dict[str, float]:
    """xm follows the middle of Petrioli's printed ranges, as far as that gives a table."""
    usual = usual_xm(regressions()[sex], _z(q0))
    return {"xm": next((xm for xm in np.arange(usual, 12, -0.25) if law(sex, q0, xm, level)), usual)}


def choices(sex: str, q0: float, level: str) -> dict[str, list[int]]:
    return {"xm": [xm for xm in range(12, 73) if law(sex, q0, xm, level)]}


def mortality(sex: str, q0: float, xm: float, level: str) -> Schedules:
    parameters = law(sex, q0, xm, level)
    if parameters is None:
        valid = choices(sex, q0, level)["xm"]
        raise InputError(
            f"xm = {xm:g} gives no {sex} table at q0 = {q0:g} and the {level} level. "
            f"Choose xm from {valid[0]} to {valid[-1]}."
        )
    if not RELIABLE_Q0[0] <= q0 <= RELIABLE_Q0[1]:
        notice(f"Outside q0 {RELIABLE_Q0[0]} to {RELIABLE_Q0[1]} these tables are extrapolated, and unlike real ones.")
    ages = Ages.single(0, OMEGA - 1)
    return schedules(ages, lx=survival(ages.start, omega=OMEGA, **parameters))


@hookimpl
def prodemog_life_table_models() -> list[LifeTableModel]:
    return [
        LifeTableModel(
            name="petrioli",
            description=(
                "Tables entered by infant mortality and the age of greatest resistance. Petrioli never printed his "
                "regressions: these coefficients are our re-estimate, from UN World Population Prospects 2019."
            ),
            formula=(
                "ln r(10), ln r(75), ln r(xm) are linear in z = ln r(1), z², xm and xm·z, "
                "and adjusted at low q0; the Petr law joins them"
            ),
            latex=(
                r"\ln r(10),\ \ln r(75),\ \ln r(x_m) \text{ are linear in } z,\ z^2,\ x_m \text{ and } x_m z, \quad "
                r"z = \ln r(1) \\ \text{They are adjusted at low } q_0 \text{, and the Petr law joins them.}"
            ),
            reference=(
                "Petrioli, PRODEMOG 3.0 (Siena, 2000); the coefficients are prodemog's own, estimated on "
                "UN World Population Prospects 2019"
            ),
            parameters=[
                Parameter("q0", "Probability of dying in the first year", lower=0.0001, upper=0.5, default=0.05),
                Parameter("xm", "Age of greatest resistance; by default the middle of Petrioli's range"),
            ],
            settings=[Setting("level", "Mortality after infancy, for this q0", "medium", choices=tuple(LEVELS))],
            mortality=mortality,
            defaults=defaults,
            choices=choices,
        )
    ]
