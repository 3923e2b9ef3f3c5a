"""Lee and Miller's variant of Lee-Carter."""

from prodemog_contrib.forecasters.bilinear import FORMULA, LATEX, Bilinear
from prodemog_core import Draws, Forecaster, History, Outlook, hookimpl


def forecast(past: History, steps: int, draws: Draws) -> Outlook:
    return Bilinear.by_svd(past.log_rates).adjusted(past, "e0").outlook(past, steps, draws, "actual")


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    return [
        Forecaster(
            name="lee-miller",
            subject="mortality",
            description="Lee-Carter with k matched to each year's e0, starting from the last actual rates.",
            formula=FORMULA,
            latex=LATEX,
            reference="Lee and Miller (2001)",
            forecast=forecast,
            fewest_periods=4,
        )
    ]
