"""Sound links that are unlike ours. Their constants are made up."""

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from prodemog_core import InputError, Parameter, RelationalLink, Setting, hookimpl

LINE = [Parameter("a", default=0), Parameter("b", lower=0, linear=True, default=1)]


def probit(share, age):
    return ndtri(share)


def from_probit(transformed, age):
    return ndtr(transformed)


def between_normals(base, target):
    return {"a": (base["a"] - target["a"]) / target["b"], "b": base["b"] / target["b"]}


def linked_normal(base, a, b, tfr=None):
    return {"a": base["a"] - a * base["b"] / b, "b": base["b"] / b, "c": base["c"] if tfr is None else tfr}


def aranda(share, age, power):
    return np.log((share**-power - 1) / power)


def from_aranda(transformed, age, power):
    return (1 + power * np.exp(transformed)) ** (-1 / power)


def yearly_odds(share, age):
    return np.append(logit(1 - (share[1:] / share[:-1]) ** (1 / np.diff(age))), np.nan)


def from_yearly_odds(transformed, age):
    return np.append(1, np.cumprod(expit(-transformed[:-1]) ** np.diff(age)))


def with_hump(transformed, age, hump):
    return transformed + hump * expit((age - 35) / 6)


def abridged_logit(share, age):
    if np.diff(age).max() < 5:
        raise InputError("It is for abridged tables.")
    return -logit(share)


def from_logit(transformed, age):
    return expit(-transformed)


@hookimpl
def prodemog_relational_links():
    return [
        RelationalLink(
            "probit",
            subject="fertility",
            transform=probit,
            inverse=from_probit,
            between_curves={"fertility.normal": between_normals},
            linked_curves={"fertility.normal": linked_normal},
        ),
        RelationalLink(
            "aranda",
            subject="mortality",
            settings=[Setting("power", "1 is the logit", 0.4)],
            transform=aranda,
            inverse=from_aranda,
        ),
        RelationalLink("yearly-odds", subject="mortality", transform=yearly_odds, inverse=from_yearly_odds),
        RelationalLink(
            "epidemic",
            subject="mortality",
            parameters=[*LINE, Parameter("hump", default=0)],
            transform=lambda share, age: -logit(share),
            inverse=from_logit,
            reshape=with_hump,
        ),
        RelationalLink("abridged", subject="mortality", transform=abridged_logit, inverse=from_logit),
        RelationalLink(
            "cauchit",
            subject="fertility",
            transform=lambda share, age: np.tan(np.pi * (share - 0.5)),
            inverse=lambda transformed, age: 0.5 + np.arctan(transformed) / np.pi,
        ),
    ]
