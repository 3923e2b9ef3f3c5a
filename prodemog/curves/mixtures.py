"""Mixtures of curves, in Python."""

from __future__ import annotations

from prodemog_core.errors import InputError
from prodemog_registry.building import Mixture
from prodemog_registry.registry import ModelName


def mixture(*parts: ModelName) -> Mixture:
    """The sum of two or three curves, to be given wherever a model is. For laws of mortality the forces add.

    A part is a name, a file, a curve, a plain function or a distribution of scipy.stats. Its parameters and settings
    end in its number, as `a_1`. Write humps in order of age: the fit keeps the first part the earliest.

    >>> import prodemog
    >>> fit = prodemog.fit("example:italy-1960", prodemog.mixture("gamma", "normal"))
    >>> list(fit.parameters)
    ['a_1', 'b_1', 'c_1', 'a_2', 'b_2', 'c_2']
    """
    if not 2 <= len(parts) <= 3:
        raise InputError(f"A mixture has two or three parts, not {len(parts)}: mixture('gamma', 'normal').")
    return Mixture(parts)
