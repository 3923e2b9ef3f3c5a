"""Lee and Carter's forecast of mortality."""

from prodemog_contrib.forecasters.bilinear import FORMULA, LATEX, Bilinear, jump_off_setting
from prodemog_core import Draws, Forecaster, History, Outlook, Setting, hookimpl


def forecast(past: History, steps: int, draws: Draws, adjust: str, jump_off: str) -> Outlook:
    if adjust == "auto":
        adjust = "e0" if past.exposure is None else "dt"
    return Bilinear.by_svd(past.log_rates).adjusted(past, adjust).outlook(past, steps, draws, jump_off)


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    adjust = Setting(
        "adjust",
        "What each year's k is refitted to: total deaths (dt), deaths by age (dxt) or e0. auto is dt, and e0 for "
        "rates with no exposure",
        "auto",
        choices=("auto", "dt", "dxt", "e0", "none"),
    )
    return [
        Forecaster(
            name="lee-carter",
            subject="mortality",
            description="One index moves the log rates of all ages, each by its own amount. Fitted by SVD.",
            formula=FORMULA,
            latex=LATEX,
            reference="Lee and Carter (1992)",
            settings=[adjust, jump_off_setting("fit")],
            forecast=forecast,
            fewest_periods=4,
        ),
    ]
