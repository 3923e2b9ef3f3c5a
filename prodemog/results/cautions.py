"""What a user should be told about some fits to the same data, in notices and in reports."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from prodemog_core.errors import listing
from prodemog_core.fertility.indicators import is_fragment
from prodemog_core.fitting.estimates import CONVERGED
from prodemog_core.fitting.fits import CurveFit
from prodemog_core.models.curves import MortalityLaw


def about_the_data(fits: Sequence[CurveFit]) -> Iterator[str]:
    data = fits[0].data
    if fits[0].options.loss == "log" and (zeros := sum((block[data.measure] == 0).sum() for block in data.blocks)):
        yield f"The log loss leaves out {zeros:,} values that are zero; --loss poisson would use them, given counts."
    if data.measure == "asfr" and (fragments := sum(is_fragment(block).sum() for block in data.blocks)):
        yield (
            f"{fragments:,} of {len(data):,} schedules are incomplete. A curve fitted to a fragment is a guess at the "
            "other ages, and its TFR and rank can be far off."
        )
    first = min(block.ages.start[0] for block in data.blocks)
    laws = [fit.curve for fit in fits if isinstance(fit.curve, MortalityLaw) and fit.curve.from_age > first + 10]
    if laws:
        names = listing(f"{law.name} (from {law.from_age:g})" for law in laws)
        yield f"The data start at age {first:g}, which is too young for {names}. See --ages."


def about_the_statuses(fits: Sequence[CurveFit]) -> Iterator[str]:
    """A tally of the fits that did not simply converge, with the first as an example."""
    data = fits[0].data
    troubled = [(each, np.flatnonzero(each.estimates.status != CONVERGED)) for each in fits]
    counts = Counter(status for each, rows in troubled for status in each.estimates.status[rows])
    if counts:
        each, rows = next(pair for pair in troubled if len(pair[1]))
        where = f" on {data.label(rows[0])}" if len(data) > 1 else ""
        tally = listing(f"{count:,} {status}" for status, count in counts.items())
        lead = f"Of {len(fits) * len(data):,} fits: {tally}. " if len(fits) * len(data) > 1 else ""
        yield (f"{lead}{each.curve.name}{where} is {each.estimates.status[rows[0]]}: {each.estimates.reason[rows[0]]}.")
