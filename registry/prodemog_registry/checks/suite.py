"""What holds for a model of any kind, and how a check is run: at the defaults, and then away from them.

A check is a method named check_…, which returns or raises one of the endings in `outcome`.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from prodemog_core.arrays import Values
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.models.base import Model, Setting
from prodemog_core.models.calling import ModelError
from prodemog_registry.checks.outcome import Fault, Inapplicable, Remark
from prodemog_registry.checks.watching import are_alike, functions_of, reads, watched

Input = TypeVar("Input")
Output = TypeVar("Output")


class Suite:
    """The checks of one model at one choice of its settings. `siblings` are the models that came with it."""

    at_other_settings: ClassVar[tuple[str, ...]] = ()
    """The checks that no setting excuses."""

    def __init__(self, model: Any, given: Values | None = None, siblings: Sequence[Model] = ()) -> None:
        self.model, self.given, self.siblings = model, dict(given or {}), siblings
        self.settings = model.values(given)

    @classmethod
    def names(cls) -> list[str]:
        methods = [name for owner in (Suite, cls) for name in vars(owner) if name.startswith("check_")]
        return [name.removeprefix("check_").replace("_", "-") for name in methods]

    def outcome(self, check: str) -> tuple[str, str]:
        """The status and the message."""
        found = self._at_these_settings(check)
        if found[0] != "failed" and check in self.at_other_settings:
            for alternatives in self._variants:
                if failure := _failure_of_all(alternatives, check):
                    return "failed", failure
        return found

    def _at_these_settings(self, check: str) -> tuple[str, str]:
        try:
            with gathered_notices(silent=True), np.errstate(all="ignore"):
                getattr(self, f"check_{check.replace('-', '_')}")()
        except Inapplicable as reason:
            return "skipped", str(reason)
        except Remark as remark:
            return "passed", str(remark)
        except Fault as fault:
            return "failed", str(fault)
        except Exception as error:
            if self.given and is_refusal(error):
                return "skipped", str(error)
            return "failed", f"The check could not run on ordinary data: {str(error).rstrip('.')}. Correct that first."
        return "passed", ""

    @cached_property
    def _variants(self) -> list[list[Self]]:
        return [
            [type(self)(self.model, {setting.name: value}, self.siblings) for value in values]
            for setting in self.model.settings
            for values in _other_values(setting)
        ]

    def ordinary(
        self, cases: Iterable[Input], run: Callable[[Input], Output], most: int | None = None
    ) -> dict[Input, Output]:
        """As `accepted`, for the cases on which the other checks rest. At its defaults it must take one."""
        try:
            return accepted(cases, run, most)
        except Inapplicable as refusal:
            if self.given:
                raise
            raise Fault(f"It takes none of the ordinary cases, so it cannot be checked. {refusal}") from refusal

    def exercise(self) -> object:
        """Call each of the model's functions, on several different inputs."""
        raise NotImplementedError

    def check_repeats(self) -> None:
        """It comes first, before other checks can have changed the model."""
        rounds: list[list[Any]] = [[], []]
        for calls in rounds:
            type(self)(watched(self.model, calls), siblings=self.siblings).exercise()
        for first, second in zip(*rounds, strict=False):
            if first.changed:
                raise Fault(
                    f"{first.name}() changes its argument {first.changed}. Work on a copy: x = x - 1, not x -= 1."
                )
            if not are_alike(first.answer, second.answer):
                raise Fault(
                    f"Two like calls of {first.name}() give different answers. Keep no state, change no array of "
                    "coefficients in place, and take any random numbers from `draws`."
                )

    def check_reads_its_settings(self) -> None:
        if not self.model.settings:
            raise Inapplicable("It has no settings.")
        for setting in self.model.settings:
            if not any(reads(function, setting.name) for function in functions_of(self.model)):
                raise Fault(f"No function reads the setting {setting.name}, so it has no effect. Use it, or remove it.")


def _other_values(setting: Setting) -> list[list[Any]]:
    """Each other choice must do. A number has no declared range, so it is enough that one on either side does."""
    default = setting.default
    if setting.choices:
        return [[choice] for choice in setting.choices if choice != default]
    if default is None or isinstance(default, str):
        return []
    if default in (0, 1):
        return [[1 - default, 0.5] if isinstance(default, bool) else [2, 0.5]]
    step = max(1, round(abs(default) / 10)) if float(default).is_integer() else abs(default) / 10
    return [[default - step, default + step]]


def _failure_of_all(alternatives: Sequence[Suite], check: str) -> str:
    failures = []
    for suite in alternatives:
        status, message = suite._at_these_settings(check)
        if status == "passed":
            return ""
        if status == "failed":
            ((name, value),) = suite.given.items()
            failures.append(f"With {name} = {value if isinstance(value, str) else format(value, 'g')}: {message}")
    return failures[0] if failures else ""


def is_refusal(error: BaseException) -> bool:
    """Whether the model itself declined its input. To crash, or to build an impossible schedule, is not to decline."""
    if not isinstance(error, ModelError):
        return False
    while isinstance(error, ModelError) and error.__cause__:
        error = error.__cause__
    raised_in = [frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)]
    is_own = isinstance(error, InputError) and not isinstance(error, ModelError)
    return is_own and "prodemog_core.data.validation" not in raised_in


def accepted(cases: Iterable[Input], run: Callable[[Input], Output], most: int | None = None) -> dict[Input, Output]:
    """What is given for each case that the model does not refuse. With none, there is nothing to check."""
    found: dict[Input, Output] = {}
    refusals = []
    for case in cases:
        try:
            found[case] = run(case)
        except InputError as error:
            if not is_refusal(error):
                cure = "Correct that, or refuse such input with InputError."
                raise Fault(f"Given {case}, it fails: {str(error).rstrip('.')}. {cure}") from error
            refusals.append(f"It refuses {case}: {error}")
        if len(found) == most:
            break
    if not found:
        raise Inapplicable(refusals[0])
    return found


def any_accepted(cases: Iterable[Input], run: Callable[[Input], Output]) -> dict[Input, Output]:
    """The same, for further cases of which it may refuse all."""
    try:
        return accepted(cases, run)
    except Inapplicable:
        return {}
