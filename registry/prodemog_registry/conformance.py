"""One call that tells an author what is wrong with a model."""

from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.errors import gathered_notices
from prodemog_core.models.base import Model
from prodemog_registry.checks.curves import CurveChecks
from prodemog_registry.checks.forecasters import ForecasterChecks
from prodemog_registry.checks.life_table_models import LifeTableModelChecks
from prodemog_registry.checks.links import LinkChecks
from prodemog_registry.checks.outcome import Fault, Inapplicable, Remark
from prodemog_registry.checks.projectors import ProjectorChecks
from prodemog_registry.registry import ModelName, default_registry

_CHECKS: dict[str, Any] = {
    "curve": CurveChecks,
    "relational-link": LinkChecks,
    "life-table-model": LifeTableModelChecks,
    "projector": ProjectorChecks,
    "forecaster": ForecasterChecks,
}


@frozen
class Check:
    """`status` is passed, failed or skipped. For a failure, `message` says what to change."""

    kind: str
    model: str
    check: str
    status: str
    message: str = ""


def check_plugin(name: ModelName, *, kind: str | None = None) -> list[Check]:
    """Try a model on made-up, realistic data. `name` is a model, its name, a Python file, or a whole distribution."""
    registry = default_registry()
    entries = [entry for entry in registry.search(kind) if entry.plugin.distribution == name]
    broken = [
        Check("", each.name, "loads", "failed", each.error)
        for each in registry.problems
        if name in (each.distribution, each.name)
    ]
    if not entries and not broken:
        entries = registry.matches(name, kind)
    return [*broken, *(check for entry in entries for check in _checked(entry.model))]


def assert_conforms(name: ModelName, *, kind: str | None = None) -> None:
    """For a test: raise AssertionError with every failure of `check_plugin`."""
    __tracebackhide__ = True
    if failures := [check for check in check_plugin(name, kind=kind) if check.status == "failed"]:
        raise AssertionError("\n".join(f"{check.model}, {check.check}: {check.message}" for check in failures))


def _checked(model: Model) -> list[Check]:
    found = []
    with gathered_notices(silent=True), np.errstate(all="ignore"):
        suite = _CHECKS[model.kind](model)
        for name in [name for name in vars(type(suite)) if name.startswith("check_")]:
            status, message = "passed", ""
            try:
                getattr(suite, name)()
            except Inapplicable as reason:
                status, message = "skipped", str(reason)
            except Remark as remark:
                message = str(remark)
            except Fault as fault:
                status, message = "failed", str(fault)
            except Exception as error:
                status, message = "failed", f"The check could not run on ordinary data: {error}. Correct that first."
            found.append(
                Check(model.kind, model.full_name, name.removeprefix("check_").replace("_", "-"), status, message)
            )
    return found
