"""The trend of the last five years, continued for five more and then held."""

import numpy as np

from prodemog_core import Array, Draws, Forecaster, History, InputError, Outlook, hookimpl

YEARS_BACK, YEARS_ON = 4, 5


def continued(rates: Array, step: int, ahead: Array) -> Array:
    """For each origin that has a trend, the rates at these years ahead."""
    back = max(1, round(YEARS_BACK / step))
    slopes = (rates[back:] - rates[:-back]) / (back * step)
    return (rates[back:, None] + np.minimum(ahead, YEARS_ON)[:, None] * slopes[:, None]).clip(0, 1)


def forecast(past: History, steps: int, draws: Draws) -> Outlook:
    if past.years[-1] - past.years[0] < YEARS_BACK:
        raise InputError(f"the series is too short: five-year-trend needs five years, and there are {len(past.years)}")
    rates = continued(past.rates, past.step, past.step * np.arange(1, steps + 1))[-1]
    # The method has no intervals of its own. These are a random walk of the rates' roots, as large as past changes.
    roots, span = np.sqrt(past.rates), int(np.clip(YEARS_ON // past.step, 1, len(past.years) // 2))
    strays = draws.walk((roots[span:] - roots[:-span]) / np.sqrt(span), steps, drift=False)
    return Outlook(rates=rates, paths=(np.sqrt(rates) + strays).clip(0, 1) ** 2)


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="five-year-trend",
            subject="fertility",
            description=(
                "Each age keeps the trend of its last five years for five more, and is then held. "
                "The paths are ours: a random walk that moves as much as the rates have in five years."
            ),
            formula="f(x, T+h) = max(0, f(x, T) + min(h, 5)·(f(x, T) − f(x, T−4))/4)",
            latex=r"f(x,T+h) = \max\left(0,\ f(x,T) + \min(h,5)\,\frac{f(x,T) - f(x,T-4)}{4}\right)",
            reference="Myrskylä, Goldstein and Cheng (2013)",
            forecast=forecast,
            fewest_periods=2,
            memory=30,
        )
    ]
