"""Models described as plain data."""

import math
from typing import Any

from attrs import asdict

from prodemog_core.fitting.estimators import estimator_names
from prodemog_core.models.curves import Curve
from prodemog_registry.loading import Entry


def describe_entry(entry: Entry) -> dict[str, Any]:
    """Everything that a model declares. A bound that is infinite is None."""
    model = entry.model
    parameters = [{name: _plain(value) for name, value in asdict(item).items()} for item in model.parameters]
    return {
        **{
            name: getattr(model, name)
            for name in ("kind", "subject", "name", "full_name", "description", "formula", "latex", "reference")
        },
        "distribution": entry.plugin.distribution,
        "version": entry.plugin.version,
        "parameters": parameters,
        "settings": [{name: _plain(value) for name, value in asdict(item).items()} for item in model.settings],
        "aliases": list(model.aliases),
        **{name: _plain(getattr(model, name)) for name in ("from_age", "sexes") if hasattr(model, name)},
        **(_of_curve(model) if isinstance(model, Curve) else {}),
    }


def _of_curve(curve: Curve) -> dict[str, Any]:
    return {"estimators": estimator_names(curve), "components": list(curve.components)}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if value in (math.inf, -math.inf) else value


def allowed_values(item: dict[str, Any]) -> str:
    """A described parameter's bounds and usual range, or a setting's choices, and its default, in words."""
    parts = [
        _range_in_words(item.get("lower"), item.get("upper")),
        item.get("above") and f"not below {item['above']}",
        item.get("usual") and f"usually {_range_in_words(*item['usual'])}",
        " or ".join(item.get("choices", ())),
        item["default"] is not None and f"default {item['default']}",
        item["aliases"] and f"formerly {', '.join(item['aliases'])}",
    ]
    return "; ".join(part for part in parts if part)


def _range_in_words(low: float | None, high: float | None) -> str:
    return " ".join(f"{word} {end:g}" for word, end in (("from", low), ("to", high)) if end is not None)
