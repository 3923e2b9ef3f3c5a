"""The options of a fit that is made inside another command."""

from dataclasses import dataclass
from typing import Annotated

from prodemog.cli.values import option


@dataclass
class InnerFit:
    loss: Annotated[
        str | None, option("NAME", "The loss by which the model is fitted: squares, log, poisson or binomial.")
    ] = None
    reading: Annotated[str, option("HOW", "Read the model by its mean over each interval, or at the middle.")] = "auto"
