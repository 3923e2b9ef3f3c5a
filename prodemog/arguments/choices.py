"""The arguments that take one of a few words."""

from typing import Literal

LossName = Literal["squares", "log", "poisson", "binomial"]
Reading = Literal["auto", "mean", "middle", "groups"]
Engine = Literal["auto", "batch", "lmfit"]
Search = Literal["quick", "thorough"]
LinkEstimator = Literal["direct", "moments", "two-lines", "fit"]
Smoother = Literal["arriaga", "carrier-farrag", "karup-king-newton", "united-nations"]
Kind = Literal["curve", "relational-link", "life-table-model", "projector", "forecaster"]
Sex = Literal["female", "male", "both"]
