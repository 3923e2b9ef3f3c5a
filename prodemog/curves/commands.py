"""The options of fits and comparisons, and what their commands do beyond calling a function."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from prodemog.arguments import listed_models
from prodemog.curves.joint import covariates_in
from prodemog.curves.results import Fit
from prodemog.options.option import Option, closed_span, named, numbers, span, switch
from prodemog.options.shared import FITTING, LOSS, SET
from prodemog.output.columns import frame, listed
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core import InputError, option
from prodemog_core.errors import choose
from prodemog_core.models.formulas import function_from
from prodemog_core.solver.engines import ENGINES

Engine = Literal["auto", "batch", "lmfit"]
Search = Literal["quick", "thorough"]
RANKING = "Ranking"


def _check_is_boolean(value: Any, name: str) -> None:
    if value not in (True, False):
        raise InputError(f"{option(name)} is True or False, not {value!r}.")


FORMULA = Option(
    "formula", "TEXT", "A curve of your own, as in \"c*exp(-((age-m)/s)**2)\". \"NAME=…\" names it.",
    type=list, parse=lambda texts, _: [function_from(text) for text in texts],
)  # fmt: skip
EVALUATING = (
    Option("at", "AGE,AGE", "Print the curve's rate at these exact ages, with a bootstrap's limits.", parse=numbers),
    Option(
        "integral",
        "FIRST:LAST",
        "Print its integral between two exact ages.",
        parse=closed_span("two ages, as in 10:30"),
    ),
)
JUDGING = (
    Option("focus", "MODEL", "Give the verdict on this model. By default it is your own, if there is just one."),
    Option(
        "rank_by", "NAME",
        "aicc, bic, loss, isc, r2, trial, or cv: the error at ages left out. By default trial or cv where there is a "
        "trial or ages are held out, bic up to 25 points, and else aicc.",
        group=RANKING,
    ),
    Option("by", "KEY,KEY", "Give the summary for each group. decade serves as a key."),
    Option("cluster_by", "KEY,KEY", "What tells independent populations apart, for the intervals.", group=RANKING),
)  # fmt: skip


def _bounds(texts: Sequence[str], flag: str) -> dict[str, Any]:
    return {name: span(text, flag) for name, text in named(texts, flag).items()}


def _names(texts: Sequence[str], flag: str) -> list[str]:
    return listed(",".join(texts))


_OF_A_FIT = (
    Option("estimator", "NAME", "fit, moments, or one of the model's own.", default="fit"),
    LOSS.but(
        help=f"{LOSS.help} By default poisson for small counts, binomial for counted shares, log for death rates, "
        "and else squares."
    ),
    Option("start", "NAME=VALUE", "Starting values, in place of the model's own.", type=list, parse=named),
    Option(
        "bounds", "NAME=LOW:HIGH", "Bounds for a parameter, in place of its usual range. Either may be left out.",
        type=list, parse=_bounds, in_python="Each is a pair, such as `(0, None)`.",
    ),
    Option(
        "free", "NAME,NAME", "Settings to estimate too, such as origin. Each becomes a parameter.",
        type=list, parse=_names,
    ),
    Option(
        "search", "HOW", "quick; or thorough, which adds many random starts on each schedule and is much slower.",
        default="quick", choices=get_args(Search),
    ),
    Option(
        "ranges", "on|off", "off lets parameters leave their usual ranges, as those of a plain function can.",
        default=True, parse=lambda text, flag: choose(f"value of {flag}:", text, ("on", "off")) == "on",
        in_python="It is True or False.", check=_check_is_boolean,
    ),
    switch("hold_tfr", "Keep the curve's TFR at the observed one."),
    Option(
        "weights", "MEASURE", "Weight each age's squared residual by a column, such as exposure.",
        in_python="Or by an array.",
    ),
    Option(
        "engine", "NAME", "lmfit or batch. auto is lmfit for one curve on one schedule, and batch for more.",
        default="auto", choices=ENGINES,
    ),
)  # fmt: skip
OF_A_FIT = (
    SET.but(help=f"{SET.help} A formula ties a parameter to others, as in s2=2*s1."),
    *(each.but(group=FITTING) for each in _OF_A_FIT),
)


POOL = switch("pool", "Let schedules with few events borrow from the others. It needs counts, or se.")
WITHIN = Option("within", "KEY,KEY", "Make a joint fit for each group, such as each sex.", type=list, parse=_names)
_ACROSS_SCHEDULES = (
    Option("shared", "NAME,NAME", "Parameters that are the same in all schedules.", type=list, parse=_names),
    Option(
        "depends", "NAME=TERMS",
        "Let a parameter follow keys, as in m=education+smooth(year). A key of labels, or factor(KEY), has an effect "
        "for each of its values.",
        type=list, parse=named,
    ),
    POOL,
    WITHIN,
)  # fmt: skip
ACROSS_SCHEDULES = tuple(each.but(group="Many schedules at once") for each in _ACROSS_SCHEDULES)


def _evaluated(fit: Fit, at: Sequence[float] = (), integral: tuple[float, float] | None = None) -> Result:
    """The fit, led by the table that was asked for."""
    keys, count = fit.data.keys, len(fit.data)
    if at and integral:
        raise InputError(f"{option('integral')} cannot be used with {option('at')}.")
    if integral:
        first, last = integral
        return fit.led_by(
            {"integral": frame({"first": first, "last": last, "integral": fit.integral(first, last)}, keys).copy}
        )
    if not at:
        return fit
    columns = {"age": np.tile(at, count), "rate": fit.rate(at).ravel()}
    if fit.record.bootstrap:
        columns["lower"], columns["upper"] = (limit.ravel() for limit in fit.rate_interval(at))
    return fit.led_by({"rates": frame(columns, keys, np.repeat(np.arange(count), len(at))).copy})


def run_fit(request: Request) -> Result:
    given = request.given
    curves = [*filter(None, [given.get("model")]), *given.pop("formula", ())]
    if len(curves) != 1:
        raise InputError(
            f"Give one curve to fit, with {option('model')} or {option('formula')}. For several, use compare."
        )
    given["model"] = curves[0]
    request.reading["covariates"] = covariates_in(curves[0], given.get("depends"), given.get("within"))
    return request.call(then=partial(_evaluated, **request.take(EVALUATING)))


def run_compare(request: Request) -> Result:
    given = request.given
    given["models"] = [*listed_models(given.get("models")), *given.pop("formula", ())]
    return request.call()


def run_load(request: Request) -> Result:
    given, evaluation, judging = request.given, request.take(EVALUATING), request.take(JUDGING)
    result = request.command.function(path := given["path"], given.get("model"))
    if "select" in given:
        result = result.select(**given["select"])
    if isinstance(result, Fit):
        if request.output.report or judging:
            flags = (
                f"{option('report')}, {option('focus')}, {option('rank_by')}, {option('by')} and {option('cluster_by')}"
            )
            raise InputError(f"{path} is a fit. {flags} are for a comparison.")
        return _evaluated(result, **evaluation)
    if evaluation:
        raise InputError(f"{path} is a comparison. {option('at')} and {option('integral')} are for a fit.")
    if judging.keys() & {"by", "cluster_by"}:
        result = result.by(judging.get("by", result.record.by), cluster_by=judging.get("cluster_by"))
    if judging.get("rank_by"):
        result = result.rank_by(judging["rank_by"])
    if "focus" in judging:
        result = result.focus(judging["focus"])
    request.output.keep_whole(result)
    return result
