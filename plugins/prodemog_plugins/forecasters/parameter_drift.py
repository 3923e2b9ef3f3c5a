"""Any curve, law or link as a forecaster: its parameters go on as they have, together."""

import numpy as np

from prodemog_core import Array, Course, Draws, Forecaster, History, InputError, Outlook, Setting, hookimpl

MOST_STOPPED = 0.05


def held_from_first_fault(rates: Array, start: Array) -> tuple[Array, Array]:
    """Paths that stand still from their first impossible schedule on, and where that is so."""
    stopped = np.logical_or.accumulate(np.isnan(rates).any(axis=-1), axis=-1)
    for step in range(rates.shape[1]):
        here = stopped[:, step]
        rates[here, step] = rates[here, step - 1] if step else start
    return rates, stopped


def forecast(past: History, steps: int, draws: Draws, course: Course, jump_off: str, drift: str) -> Outlook:
    changes, last = np.diff(course.points, axis=0), course.points[-1]
    has_drift = drift == "mean"
    expected = last + has_drift * np.outer(np.arange(1, steps + 1), changes.mean(axis=0))
    points = np.concatenate([expected[None], expected + draws.walk(changes, steps, drift=has_drift)])
    start, rates = course.rates(last), course.rates(points)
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
                "Runs when a curve, law or link is named as the model. That is fitted to each year, and its parameters "
                "follow a joint random walk with drift, on scales that keep them within their bounds."
            ),
            formula="θ(T+h) = θ(T) + h·mean(Δθ) + errors with the covariance of Δθ",
            latex=r"\theta_{T+h} = \theta_T + h\,\overline{\Delta\theta} + \varepsilon_h",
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
            ],
            forecast=forecast,
            fewest_periods=4,
        )
        for subject in ("fertility", "mortality")
    ]
