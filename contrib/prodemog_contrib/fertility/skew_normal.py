"""The skew-normal fertility curve."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from prodemog_core import Array, FertilityCurve, Moments, Observed, Parameter, hookimpl


def rate(age: Array, tfr: Array, xi: Array, omega: Array, alpha: Array) -> Array:
    z = (age - xi) / omega
    return tfr / omega * np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) * ndtr(alpha * z)


def tilted(moments: Moments, alpha: Any) -> dict[str, Any]:
    """The curve of this tilt that has the observed moments."""
    shift = alpha / np.sqrt(1 + alpha**2) * np.sqrt(2 / np.pi)
    omega = np.sqrt(moments.variance / (1 - shift**2))
    return {"tfr": moments.total, "xi": moments.mean - omega * shift, "omega": omega, "alpha": alpha}


def initial(moments: Moments) -> dict[str, Any]:
    return tilted(moments, 2.5)


def starts(observed: Observed) -> list[dict[str, Any]]:
    """A fit cannot cross alpha = 0, where the loss is flat, so try the other side unless the tilt is plain."""
    moments, births = observed.moments, np.nan_to_num(observed.rate) * observed.width
    skewness = (births * (observed.age - moments.mean) ** 3).sum(axis=0) / moments.total / moments.variance**1.5
    return [tilted(moments, np.where(skewness < 0.25, -1.5, np.nan))]


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="skew-normal",
            description="A normal curve tilted to one side.",
            formula="f(x) = tfr·(2/omega)·φ(z)·Φ(alpha·z), z = (x−xi)/omega",
            latex=r"f(x) = \mathrm{tfr}\,\frac{2}{\omega}\,\varphi(z)\,\Phi(\alpha z), \quad z = \frac{x-\xi}{\omega}",
            reference="Azzalini (1985); for fertility, Mazzuco and Scarpa (2015)",
            parameters=[
                Parameter("tfr", "Total fertility rate", lower=0),
                Parameter("xi", "Location in years", usual=(12, 45)),
                Parameter("omega", "Scale in years", lower=0, usual=(2, 25)),
                Parameter("alpha", "Tilt: positive gives a long tail of older mothers", usual=(-20, 20)),
            ],
            rate=rate,
            initial=initial,
            starts=starts,
            support=(-np.inf, np.inf),
        )
    ]
