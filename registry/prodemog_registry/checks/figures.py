"""The figures that a parameter can be named for, and how it is known to be named for one."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.models.base import Model, Parameter
from prodemog_registry.checks.outcome import Fault, Inapplicable


class Figure(NamedTuple):
    """`names` and `meanings` are patterns. The tolerances leave room for a formula that is cut off at some ages."""

    names: str
    meanings: str
    relative: float = 0
    absolute: float = 0


_OF_BIRTHS = r"( (at|of) (childbearing|birth|fertility|motherhood|maternity))?"
_DYING = r"probability of dying"
FIGURES = {
    "TFR": Figure("tfr", r"tfr|total fertility( rate)?", relative=0.005),
    "mean age": Figure("mean|mean_age|mac", rf"mean( age)?{_OF_BIRTHS}", absolute=0.5),
    "median age": Figure("median|median_age", rf"median( age)?{_OF_BIRTHS}", absolute=0.5),
    "standard deviation": Figure("sd", rf"standard deviation( of( the)? ages?)?{_OF_BIRTHS}", relative=0.08),
    "variance": Figure("variance", rf"variance( of( the)? ages?)?{_OF_BIRTHS}", relative=0.16),
    "peak age": Figure(
        "mode|peak_age", rf"mode|(peak|modal) age{_OF_BIRTHS}|age (at|of)( the)? peak( fertility)?", absolute=0.75
    ),
    "peak rate": Figure("peak_rate", r"(peak|highest|maximum)( fertility)? rate|rate at the peak", relative=0.03),
    "modal age at death": Figure("mode", r"mode|modal age( at death)?|commonest age (at|of) death", absolute=1.5),
    "median age at death": Figure("median", r"median age( at death)?", absolute=1.5),
    "e0": Figure("e0", r"e0|(life expectancy|expectation of life)( at birth)?", relative=0.02),
    "e5": Figure("e5", r"life expectancy at( age)? 5", relative=0.02),
    "e10": Figure("e10", r"life expectancy at( age)? 10", relative=0.02),
    "m0": Figure("m0", r"infant death rate", relative=0.03),
    "q0": Figure(
        "q0|q1|imr", rf"infant mortality( rate)?|{_DYING} (in the first year|(before|by) age 1)", relative=0.03
    ),
    "q5": Figure("q5|q0_5|u5mr", rf"under-(five|5) mortality( rate)?|{_DYING} (before|by) age 5", relative=0.03),
    "q15_60": Figure("q15_60|q45|q45_15", rf"45q15|{_DYING} (between|from)( ages?)? 15 (and|to) 60", relative=0.03),
}
_QUALIFIED = re.compile(
    r"\b((fe)?males?|(wo)?men|girls|boys|standard(?! dev)|base|about|approx\w*|nominal|per|if|before (?!age))", re.I
)


def _figure_of(parameter: Parameter, among: Mapping[str, Any], by_name: bool) -> str | None:
    """A name such as `mean` may be of anything, so unless it is a term of art the meaning overrules it."""
    if _QUALIFIED.search(re.sub(r"(births|children) per woman", "", parameter.meaning)):
        return None
    clause = re.sub(r"^the |,? in years$", "", re.split(r"[:;(]|\.( |$)", parameter.meaning.lower())[0].strip())
    named = [each for each in among if re.fullmatch(FIGURES[each].names, parameter.name.lower())]
    meant = [each for each in among if re.fullmatch(FIGURES[each].meanings, clause)]
    is_term = by_name or not clause or named == ["TFR"]
    return next(iter(named * is_term + meant), None)


def named_for(model: Model, among: Mapping[str, Any], by_name: bool = False) -> Iterator[tuple[str, str]]:
    """Each parameter that is named for one of these figures, with the figure. Two named alike belong to two humps."""
    found = {item.name: _figure_of(item, among, by_name) for item in model.parameters}
    return ((name, figure) for name, figure in found.items() if figure and list(found.values()).count(figure) == 1)


def require_as_named(
    model: Model, values: Values, figures: Mapping[str, Callable[[], Any]], by_name: bool = False
) -> None:
    """Each of `figures` gives a row for every way of reading it, of which one must agree."""
    named = dict(named_for(model, figures, by_name))
    if not named:
        raise Inapplicable(f"No parameter is named for a figure, such as the {next(iter(figures))}.")
    for name, figure in named.items():
        claimed: Array = np.atleast_1d(values[name])
        found, (*_, relative, absolute) = np.reshape(figures[figure](), (-1, len(claimed))), FIGURES[figure]
        wrong = ~np.isclose(claimed, found, relative, absolute).any(axis=0) & np.isfinite(found[0])
        if wrong.any():
            at = wrong.argmax()
            raise Fault(
                f"{name} is called the {figure}, but where it is {claimed[at]:.4g} the model's {figure} is "
                f"{found[0, at]:.4g}. Correct the formula, or name and describe {name} as something else."
            )
