"""One call that tells an author what is wrong with a model."""

from collections.abc import Mapping
from unittest import SkipTest

from attrs import frozen

from prodemog_core.errors import InputError, choose
from prodemog_registry.checks.curves import CurveChecks
from prodemog_registry.checks.forecasters import ForecasterChecks
from prodemog_registry.checks.life_table_models import LifeTableModelChecks
from prodemog_registry.checks.links import LinkChecks
from prodemog_registry.checks.projectors import ProjectorChecks
from prodemog_registry.checks.suite import Suite
from prodemog_registry.registry import ModelName, default_registry

_SUITES: dict[str, type[Suite]] = {
    "curve": CurveChecks,
    "relational-link": LinkChecks,
    "life-table-model": LifeTableModelChecks,
    "projector": ProjectorChecks,
    "forecaster": ForecasterChecks,
}


@frozen
class Check:
    """`status` is passed, failed, skipped or waived. For a failure, `message` says what to change."""

    kind: str
    model: str
    check: str
    status: str
    message: str = ""


@frozen(eq=False)
class Case:
    """One check of one model, yet to be run. Calling it fails or skips a test."""

    kind: str
    model: str
    check: str
    source: Suite | tuple[str, str]
    """What runs it; or its status and message, if those are settled."""

    def run(self) -> Check:
        outcome = self.source.outcome(self.check) if isinstance(self.source, Suite) else self.source
        return Check(self.kind, self.model, self.check, *outcome)

    def __call__(self) -> None:
        __tracebackhide__ = True
        found = self.run()
        if found.status == "failed":
            raise AssertionError(found.message)
        if found.status != "passed":
            raise SkipTest(f"{found.status}: {found.message}")

    def __str__(self) -> str:
        return f"{self.model}-{self.check}"


def checks_for(name: ModelName, *, kind: str | None = None, waive: Mapping[str, str] | None = None) -> list[Case]:
    """The checks of `check_plugin`, each as a function to call, so that pytest shows one case for each.

    >>> @pytest.mark.parametrize("check", checks_for("gamma", waive={"broadcasts": "It is seldom used"}), ids=str)
    ... def test_it_conforms(check):
    ...     check()
    """
    registry, waive = default_registry(), waive or {}
    entries = [entry for entry in registry.search(kind) if entry.plugin.distribution == name]
    cases = [
        Case("", each.name, "loads", ("failed", each.error))
        for each in registry.problems
        if name in (each.distribution, each.name)
    ]
    if not entries and not cases:
        entries = registry.matches(name, kind)
    suites = [_SUITES[entry.model.kind](entry.model, siblings=entry.plugin.models) for entry in entries]
    for check, reason in waive.items() if suites else ():
        choose("check", check, [each for suite in suites for each in suite.names()])
        if not isinstance(reason, str) or not reason.strip():
            raise InputError(f"Say why {check} is waived, as in waive={{{check!r}: 'the reason'}}.")
    return cases + [
        Case(suite.model.kind, suite.model.full_name, check, ("waived", waive[check]) if check in waive else suite)
        for suite in suites
        for check in suite.names()
    ]


def check_plugin(name: ModelName, *, kind: str | None = None, waive: Mapping[str, str] | None = None) -> list[Check]:
    """Try a model on made-up, realistic data. `name` is a model, its name, a Python file, or a whole distribution.

    `waive` maps each check that is not to be run to the reason.
    """
    return [case.run() for case in checks_for(name, kind=kind, waive=waive)]


def assert_conforms(name: ModelName, *, kind: str | None = None, waive: Mapping[str, str] | None = None) -> None:
    """For a test: raise AssertionError with every failure of `check_plugin`."""
    __tracebackhide__ = True
    if failures := [check for check in check_plugin(name, kind=kind, waive=waive) if check.status == "failed"]:
        raise AssertionError("\n".join(f"{check.model}, {check.check}: {check.message}" for check in failures))
