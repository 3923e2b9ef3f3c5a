"""What --select and --measure ask for, in the words of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from prodemog.reading.vocabulary.words import sexes
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block, Schedules, offer_of
from prodemog_core.errors import InputError
from prodemog_core.wording import option


def require_measure(holder: str, held: tuple[str, ...], measure: str | None, left_out: Sequence[str]) -> None:
    if measure and measure not in held:
        cure = (
            f"give {option('exposure')}"
            if COUNT_OF_RATE.get(measure) in held
            else f"name its column with {option(columns={measure: 'HEADING'})}"
        )
        offer = offer_of(left_out, measure)
        raise InputError(
            f"{holder} {', '.join(held)}, but no {measure}.{offer} Give {option('measure')} one of those, or {cure}."
        )


def in_our_words(select: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """The selection with sexes such as F or Femmine under their standard names."""
    wanted = dict(select)
    for name, values in select.items():
        if name.lower() == "sex" and "sex" in keys and isinstance(values, str | list | tuple):
            labels = [str(value) for value in ([values] if isinstance(values, str) else values)]
            wanted[name] = [
                sex if sex in keys["sex"] else label for sex, label in zip(sexes(labels), labels, strict=True)
            ]
    return wanted


def positions_of(keys: Mapping[str, Array], wanted: Mapping[str, Any], count: int | None = None) -> Array:
    """Where keys that have no schedules yet are those wanted, by the rules of `Schedules.select`."""
    blocks: Any = [Block(np.arange(count or len(next(iter(keys.values())))), Ages([0, 1]), {})]
    return Schedules(keys, blocks, "").where(**wanted)
