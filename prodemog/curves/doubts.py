"""What a fit's errors and intervals rest on, and where they are not to be believed."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from prodemog.curves.records import FitRecord
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.fitting.statistics import HIGH_AUTOCORRELATION
from prodemog_core.uncertainty.standard_errors import RULING_MISFIT

Doubts = dict[tuple[int, str], Caution]
"""By schedule, and by parameter or figure."""

_WORTH_SAYING = 0.25  # Of the schedules. Chance alone marks a twentieth.


def _misfit_rules(record: FitRecord) -> Array:
    return (record.errors.misfit > RULING_MISFIT) & ~np.isin(record.errors.source, ["classical", "schedules"])


def sources_of_errors(record: FitRecord) -> Array:
    """For the column errors."""
    source, is_correlated = record.errors.source, record.fit.autocorrelation > HIGH_AUTOCORRELATION
    remark = np.select(
        [source == "none", _misfit_rules(record), is_correlated], ["", ", but misfit rules", ", correlated"], ""
    )
    return source + remark.astype(object)


def about_errors(record: FitRecord) -> Iterator[str]:
    fit, misfit = record.fit, record.errors.misfit
    has_errors = record.errors.source != "none"
    if not has_errors.any():
        if fit.options.estimator == "fit" and fit.statistics["k"].any():
            yield f"The {fit.options.loss} loss is unlike a square, so it gives no standard errors. The bootstrap does."
        return
    if _misfit_rules(record)[has_errors].mean() > _WORTH_SAYING:
        typical = np.median(misfit[_misfit_rules(record)])
        yield f"The errors measure chance alone, but the curve misses by {typical:,.1f} times what chance explains."
    yield from about_runs(
        fit.autocorrelation[has_errors],
        "the errors describe the best curve of the family, and are too small as a guide to the truth",
    )


def about_runs(autocorrelation: Sequence[float] | Array, meaning: str, whose: str = "") -> Iterator[str]:
    found = np.asarray(autocorrelation)
    if (is_high := found > HIGH_AUTOCORRELATION).mean() > _WORTH_SAYING:
        where = f" in {is_high.sum():,} of {len(found):,} schedules" if len(found) > 1 else ""
        yield (
            f"The {whose}residuals are correlated along the ages{where} ({np.median(found[is_high]):.2f}), so "
            f"{meaning}."
        )


def of_parameters(record: FitRecord) -> Doubts:
    return {
        (row, name): Caution("barely-fixed", f"the counts barely fix {name}, so its error and limits are not sound")
        for name, is_barely_fixed in record.errors.is_barely_fixed.items()
        for row in np.flatnonzero(is_barely_fixed).tolist()
    }


def of_figures(record: FitRecord, limits: Mapping[str, Mapping[str, Array]]) -> Doubts:
    """Limits from counts are narrow however poor the fit, and may then leave out the data's own figure."""
    found = {}
    for name, own in record.data_figures.items() if limits else ():
        is_outside = (own < limits["lower"].get(name, np.nan)) | (own > limits["upper"].get(name, np.nan))
        for row in np.flatnonzero(is_outside & (record.errors.misfit > RULING_MISFIT)).tolist():
            text = (
                f"misfit outweighs chance: the limits of {name} are the curve's, and the data's own is {own[row]:.4g}"
            )
            found[row, name] = Caution("misfit", text)
    return found
