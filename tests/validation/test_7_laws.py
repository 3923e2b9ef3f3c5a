"""Against every law of MortalityLaws.

MortalityLaws 2.1.2 on England and Wales, males, 2000, under the log loss and on its own scale of ages. The reference is
its own fit after further refinement, which is lower than what the package returns. Martinelle's refined optimum is not
believable (A is near 10¹⁹², on ages 0-99), so ours is made with the usual ranges of a, c and d lifted.
"""

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Loss
from support import line, shared

SAME_NAME = "gompertz makeham weibull opperman thiele siler wittstein quadratic beard martinelle kostaki kannisto"
OURS = {name: name for name in SAME_NAME.split()} | {
    "invgompertz": "inverse-gompertz",
    "invweibull": "inverse-weibull",
    "vandermaen": "van-der-maen",
    "vandermaen2": "van-der-maen-2",
    "perks": "perks-full",
    "beard_makeham": "perks",
    "ggompertz": "gamma-gompertz",
    "kannisto_makeham": "kannisto-makeham",
    "HP": "heligman-pollard",
    **{f"HP{number}": f"heligman-pollard-{number}" for number in (2, 3, 4)},
    "rogersplanck": "rogers-planck",
    "carriere1": "carriere-1",
    "carriere2": "carriere-2",
}
# What the package calls Carriere's q is the mean force in the year that ends at x.
LOG_OF_FORCE = Loss("force", lambda observed, fitted: np.log(np.log1p(-fitted) / np.log1p(-observed)))


@pytest.fixture(scope="module")
def rates():
    return prodemog.read(shared("data/deaths1.csv.gz"), select={"country": "GBRTENW", "sex": "male", "year": 2000})


def on_their_scale(case, rates):
    """Data on which our law is read just where theirs is, and the loss."""
    mx = rates["mx"][0, case.age_from : case.age_to + 1]
    values, x = mx if case.input == "mx" else -np.expm1(-mx), case.x_at_first_age + np.arange(len(mx))
    if case.law.startswith("carriere"):
        return {"age": x - 1, "width": 1, "qx": -np.expm1(-values)}, LOG_OF_FORCE
    if case.models == "q":
        return {"age": x, "width": 1, "qx": values}, "log"
    return {"age": np.arange(case.age_from, case.age_to + 1), "width": 1, "mx": values}, "log"


def cases(law):
    return pd.read_csv(shared("peers/mortality_laws.csv")).query("law == @law").itertuples()


def origin_for(case):
    return {"origin": case.age_from + 0.5 - case.x_at_first_age}


@pytest.mark.parametrize("law", OURS)
def test_no_loss_is_above_the_refined_one(beside, rates, law):
    for case in cases(law):
        data, loss = on_their_scale(case, rates)
        if law in ("opperman", "thiele", "siler", "weibull"):  # Their age 0 or 1 is a point, not a year's middle.
            data["age"] = data["age"] - case.age_from + case.x_at_first_age - 0.5
        held = origin_for(case) if law in ("invweibull", "perks") else None
        lifted = dict.fromkeys("acd", (None, None)) if law == "martinelle" else None
        fit = prodemog.fit(data, OURS[law], loss=loss, set=held, bounds=lifted, reading="middle")
        ours, limit = line(fit, "statistics")["loss"], case.lf2_refined * (1 + 1e-6)
        beside.at_most(f"{OURS[law]}, {case.input} at {case.age_from}-{case.age_to}", limit, ours, "R:")


BY_LETTER = "opperman perks quadratic kannisto kannisto_makeham wittstein HP HP2 HP3 HP4 kostaki carriere2"


@pytest.mark.parametrize("law", [*BY_LETTER.split(), "invweibull"])
def test_their_parameters_give_their_loss_as_the_docs_map_them(rates, law):
    case = next(cases(law))
    theirs = {name: float(value) for name, value in (pair.split("=") for pair in case.parameters.split())}
    keeps_capitals = law.startswith(("HP", "kostaki"))
    values = {name if keeps_capitals else name.lower().replace("sigma", "s"): value for name, value in theirs.items()}
    if case.models != "q":
        values |= origin_for(case)
    data, loss = on_their_scale(case, rates)
    fit = prodemog.fit(data, OURS[law], loss=loss, set=values, reading="middle")
    assert line(fit, "statistics")["loss"] == pytest.approx(case.lf2, rel=1e-5)
