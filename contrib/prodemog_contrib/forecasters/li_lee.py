"""Li and Lee's coherent forecast of a group of populations."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from prodemog_contrib.forecasters.bilinear import Bilinear, jump_off_setting, walked
from prodemog_core import Array, Draws, Forecaster, History, InputError, Outlook, Setting, hookimpl

FEWEST_PERIODS = 4
HIGHEST_PHI = 0.99  # A year. At 1 or more, the populations would drift apart for ever.


def members_of(past: History, peers: Sequence[History], group: str) -> tuple[History, ...]:
    """The group's populations that have the same ages and periods as this one, to the same last year."""
    return tuple(
        peer
        for peer in peers
        if (group == "all" or peer.place == past.place)
        and (peer.years[-1], peer.step) == (past.years[-1], past.step)
        and peer.ages == past.ages
    )


@lru_cache(maxsize=4)
def common_factor(members: tuple[History, ...]) -> Bilinear:
    """Lee-Carter for the group as a whole, over the years that all have. Without exposure, all weigh the same."""
    count = min(len(each.years) for each in members)
    rates = np.array([np.exp(each.log_rates[-count:]) for each in members])
    exposures = [each.exposure[-count:] for each in members if each.exposure is not None]
    weights = np.array(exposures) + 1e-9 if len(exposures) == len(members) else None
    return Bilinear.by_svd(np.log(np.average(rates, axis=0, weights=weights)))


def reverting(k: Array, phi: float, steps: int, draws: Draws) -> tuple[Array, Array]:
    """The expected change of an AR(1) with no constant at each step, and its paths."""
    ahead = np.arange(1, steps + 1)
    variance = ((k[1:] - phi * k[:-1]) ** 2).sum() / (len(k) - 2)
    effects = np.tril(phi ** np.abs(np.subtract.outer(ahead, ahead)))
    expected = k[-1] * (phi**ahead - 1)
    return expected, expected + draws.correlated(variance * effects @ effects.T, shared=0)


def forecast(past: History, steps: int, draws: Draws, peers: Sequence[History], group: str, jump_off: str) -> Outlook:
    members = members_of(past, peers, group)
    if len(members) == 1:
        raise InputError(
            "li-lee needs a group, such as both sexes, and no other population has these ages and this last year; "
            "select years that they share, or use lee-carter"
        )
    common = common_factor(members)
    log_rates = past.log_rates[-len(common.k) :]
    own = Bilinear.by_svd(log_rates - np.outer(common.k, common.b))
    cautions = []
    estimate = float(own.k[1:] @ own.k[:-1] / max(own.k[:-1] @ own.k[:-1], 1e-300))
    phi = float(np.clip(estimate, -HIGHEST_PHI, HIGHEST_PHI**past.step))
    if abs(estimate) >= 1:
        cautions.append(f"it has been drifting away from its group (φ = {estimate:.3f}), and is made to return slowly")
    if group == "all" and len(members) < len(peers):
        cautions.append(f"its group is only the {len(members)} of {len(peers)} with its ages and last year")

    fit = own.log_rates(own.k[-1]) + common.k[-1] * common.b
    start = log_rates[-1] if jump_off == "actual" else fit
    shared, apart = walked(common.k, steps, draws), reverting(own.k, phi, steps, draws)
    rates, paths = (
        np.exp(start + of_group[..., None] * common.b + of_own[..., None] * own.b)
        for of_group, of_own in zip(shared, apart, strict=True)
    )
    unused = np.full(len(past.years) - len(common.k), np.nan)
    return Outlook(
        rates=rates,
        paths=paths,
        parameters={"group_size": len(members), "drift": np.diff(common.k).mean(), "phi": phi},
        by_age={"a": own.a, "common_b": common.b, "b": own.b},
        by_year={"common_k": np.append(unused, common.k), "k": np.append(unused, own.k)},
        cautions=cautions,
    )


@hookimpl
def prodemog_projectors() -> list[Forecaster]:
    group = Setting(
        "group", "Whether all populations form one group, or the sexes of each", "all", choices=("all", "sexes")
    )
    return [
        Forecaster(
            name="li-lee",
            subject="mortality",
            description="A group shares one Lee-Carter trend, and each member's departure from it fades.",
            formula="ln m(x, t, i) = a(x, i) + B(x)·K(t) + b(x, i)·k(t, i); K is a random walk with drift, k is AR(1)",
            latex=(
                r"\ln m(x,t,i) = a_{x,i} + B_x K_t + b_{x,i}\,k_{t,i} \\ "
                r"k_{t+1,i} = \varphi_i\,k_{t,i} + \varepsilon_{t,i}"
            ),
            reference="Li and Lee (2005)",
            settings=[group, jump_off_setting("actual")],
            forecast=forecast,
            fewest_periods=FEWEST_PERIODS,
        )
    ]
