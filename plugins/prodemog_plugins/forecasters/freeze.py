"""The last rates, held."""

import numpy as np

from prodemog_core import Draws, Forecaster, History, Outlook, hookimpl
from prodemog_plugins.forecasters import pace


def fertility(past: History, steps: int, draws: Draws) -> Outlook:
    # On the scale of roots, the rare births of the first and last ages stay rare.
    roots = np.sqrt(past.rates[-1]) + pace.strayed(np.sqrt(past.rates), past, steps, draws)
    return Outlook(rates=np.tile(past.rates[-1], (steps, 1)), paths=roots.clip(0, 1) ** 2)


def mortality(past: History, steps: int, draws: Draws) -> Outlook:
    # Chance in few deaths does not build up, and neighbouring ages average it out.
    smoothed = past.log_rates @ pace.smoother(past.ages.start, np.minimum(0.3 + past.ages.start, 5)).T
    paths = past.rates[-1] * np.exp(pace.strayed(smoothed, past, steps, draws))
    return Outlook(rates=np.tile(past.rates[-1], (steps, 1)), paths=paths)


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="freeze",
            subject=subject,
            description=(
                f"The last rates are held. Paths are a random walk of the rates' {scale}, with no drift, "
                "that moves as much as they have in five years."
            ),
            formula=f"{rate}(x, T+h) = {rate}(x, T)",
            latex=rf"{rate}(x, T+h) = {rate}(x, T)",
            reference="The usual yardstick for forecasts",
            forecast=forecast,
            fewest_periods=2,
            memory=30,
        )
        for subject, forecast, rate, scale in (
            ("fertility", fertility, "f", "square roots"),
            ("mortality", mortality, "m", "logarithms"),
        )
    ]
