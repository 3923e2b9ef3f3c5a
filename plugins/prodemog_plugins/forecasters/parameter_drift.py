"""Any curve, law or link as a forecaster: what its parameters mean goes on as it has, for a while."""

import numpy as np

from prodemog_core import Array, Course, Draws, Forecaster, History, InputError, Outlook, Setting, hookimpl
from prodemog_plugins.forecasters.pace import strayed

MOST_STOPPED = 0.05
RECENT_YEARS = 10
FERTILITY_DAMPING = 0.85  # Fertility comes in waves, where mortality keeps falling.


def held_from_first_fault(rates: Array, start: Array) -> tuple[Array, Array]:
    """Paths that stand still from their first impossible schedule on, and where that is so."""
    stopped = np.logical_or.accumulate(np.isnan(rates).any(axis=-1), axis=-1)
    for step in range(rates.shape[1]):
        here = stopped[:, step]
        rates[here, step] = rates[here, step - 1] if step else start
    return rates, stopped


def forecast(
    past: History,
    steps: int,
    draws: Draws,
    course: Course,
    jump_off: str,
    drift: str,
    damping: float | None = None,
    carry: str = "figures",
) -> Outlook:
    if damping is None:
        damping = FERTILITY_DAMPING if past.subject.name == "fertility" else 1
    if not 0 <= damping <= 1:
        raise InputError(f"damping is a share from 0 to 1, not {damping:g}")
    series, rates_of = (course.figures, course.solved) if carry == "figures" else (course.points, course.rates)
    if np.isnan(series[-1]).any() or np.isnan(series).any(axis=1).mean() > 0.5:
        raise InputError(f"the fit to {past.years[-1]} is no possible schedule")
    changes, has_drift = np.diff(series, axis=0), drift == "mean"
    changes = changes[np.isfinite(changes).all(axis=1)]
    if damping < 1:
        # The drift that fades is the recent one, and what it leaves unexplained includes the turns of the past.
        pace = changes[-max(2, RECENT_YEARS // past.step) :].mean(axis=0)
        strays = strayed(np.cumsum([np.zeros(series.shape[1]), *changes], axis=0), past, steps, draws)
    else:
        pace, strays = changes.mean(axis=0), draws.walk(changes, steps, drift=has_drift)
    expected = series[-1] + has_drift * np.outer(np.cumsum(damping ** (past.step * np.arange(1, steps + 1))), pace)
    start, rates = course.rates(course.points[-1]), rates_of(np.concatenate([expected[None], expected + strays]))
    if jump_off == "actual":
        start, rates = course.moved(start), course.moved(rates)
    if np.isnan(start).any():
        raise InputError(f"the fit to {past.years[-1]} is no possible schedule")
    rates, stopped = held_from_first_fault(rates, start)
    cautions = list(course.cautions)
    if stopped[0].any():
        year = past.years[-1] + past.step * (1 + stopped[0].argmax())
        cautions.append(f"from {year} its parameters give no possible schedule, so the rates are held")
    elif (share := stopped[:, -1].mean()) > MOST_STOPPED:
        cautions.append(f"{share:.0%} of the paths reach parameters that give no possible schedule, and stop there")
    return Outlook(rates=rates[0], paths=rates[1:], by_year=course.parameters, cautions=cautions)


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="parameter-drift",
            subject=subject,
            description=(
                "Runs when a curve, law or link is named as the model. That is fitted to each year. What its "
                "parameters mean (the TFR, mean and spread, or the log death rates) follows a random walk with drift."
            ),
            formula="θ(T+h) = θ(T) + Σ damping^j·mean(Δθ) + errors with the covariance of Δθ",
            latex=r"\theta_{T+h} = \theta_T + \sum_{j=1}^h \varphi^j\,\overline{\Delta\theta} + \varepsilon_h",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000), where the parameters are moved by hand",
            settings=[
                Setting(
                    "jump_off",
                    "Whether the model's changes are applied to the last observed rates, or its own rates are used",
                    "actual",
                    choices=("actual", "fit"),
                ),
                Setting(
                    "drift",
                    "Whether the parameters keep their mean past change, or are expected to stay",
                    "mean",
                    choices=("mean", "none"),
                ),
                Setting(
                    "damping", "The share of the drift that is left a year later; 0.85 for fertility, else 1", None
                ),
                Setting(
                    "carry",
                    "Whether what the parameters mean is carried forward, or they themselves are",
                    "figures",
                    choices=("figures", "parameters"),
                ),
            ],
            forecast=forecast,
            fewest_periods=4,
        )
        for subject in ("fertility", "mortality")
    ]
