"""All that is kept of one curve's fits."""

from attrs import frozen

from prodemog_core.fitting.fits import CurveFit
from prodemog_core.fitting.intervals import Bootstrap
from prodemog_registry.loading import Entry


@frozen(eq=False)
class FitRecord:
    """`name` tells the curve from its rivals in a comparison, and `entry` says where it came from."""

    name: str
    fit: CurveFit
    entry: Entry
    bootstrap: Bootstrap | None = None
