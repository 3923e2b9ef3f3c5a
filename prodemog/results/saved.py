"""Fits as versioned plain JSON, described in docs/output.md. Loading only looks a model up among those installed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, evolve

from prodemog.output.files import FilePath
from prodemog.output.versions import versions
from prodemog.results.record import FitRecord
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fitting.estimates import STATUSES, Estimates
from prodemog_core.fitting.fits import CurveFit
from prodemog_core.fitting.intervals import Bootstrap, check_request
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import LOSSES, Loss, as_loss
from prodemog_registry import default_registry
from prodemog_registry.loading import Entry

FORMAT, VERSION = "prodemog-fit", 2
_WORDS = ("status", "reason", "caution")


def _plain(value: Any) -> Any:
    """Lists for arrays, and null for a number that is not finite."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    array = np.asarray(value)
    return (np.where(np.isfinite(array), array, None) if array.dtype.kind == "f" else array).tolist()  # type: ignore[call-overload]


def dumps(record: FitRecord) -> str:
    fit, entry, bootstrap = record.fit, record.entry, record.bootstrap
    blocks = [
        {"rows": block.rows, "edges": block.ages.edges, "values": dict(block.values)} for block in fit.data.blocks
    ]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": {
            "name": fit.curve.full_name,
            "distribution": entry.plugin.distribution,
            "version": entry.plugin.version,
        },
        "versions": versions(),
        "options": asdict(fit.options, recurse=False) | {"loss": fit.options.loss.name},
        "data": {"measure": fit.data.measure, "keys": dict(fit.data.keys), "blocks": blocks},
        "estimates": {name: getattr(fit.estimates, name) for name in ("parameters", *_WORDS)},
        "loss": fit.statistics["loss"],
        "bootstrap": asdict(bootstrap) if bootstrap else None,
    }
    return json.dumps(_plain(document), ensure_ascii=False, allow_nan=False, default=str) + "\n"


def read(path: FilePath, entry: Entry | None, loss: Loss | None) -> FitRecord:
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: it is not whole JSON.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved fit. Make one with `prodemog fit … --save FILE.json`.")
    if document.get("version") not in (1, VERSION):
        raise InputError(
            f"{path} has format version {document.get('version')!r}; this prodemog reads up to {VERSION}. Upgrade it."
        )
    try:
        is_first = document["version"] == 1
        if is_first:
            _upgrade_from_1(document)
        record = _rebuild(document, entry or _installed(document["model"]), loss, Path(path))
        if is_first:
            record.fit.work_out_cautions()
        return record
    except InputError as error:
        raise InputError(f"Cannot load {path}. {error}") from error
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(
            f"{path} is a damaged fit ({type(error).__name__}: {error}). Fit and save it again."
        ) from error


def _upgrade_from_1(document: dict[str, Any]) -> None:
    """Version 1 knew no usual ranges and no cautions, and by default read every single year at its middle."""
    options, estimates = document["options"], document["estimates"]
    options["hold_total"], options["usual_ranges"] = options.pop("hold_tfr"), False
    if options["reading"] == "auto":
        options["reading"] = "groups"
    estimates["caution"] = [""] * len(estimates["status"])


def _loss(name: str, given: Loss | None) -> Loss:
    if given is not None and given.name != name:
        raise InputError(f"It was fitted by the {name} loss, not by {given}.")
    if given is None and name not in LOSSES:
        raise InputError(f"It was fitted by a loss of your own, {name}. Give that again: prodemog.load(path, loss=…).")
    return as_loss(given or name)


def _installed(model: dict[str, str]) -> Entry:
    for entry in default_registry().search("curve"):
        if (entry.model.full_name, entry.plugin.distribution) == (model["name"], model["distribution"]):
            return entry
    raise InputError(
        f"It needs {model['name']} from {model['distribution']}. Install that, or name the curve with --model."
    )


def _rebuild(document: dict[str, Any], entry: Entry, own_loss: Loss | None, path: Path) -> FitRecord:
    curve, stored = entry.model, document["estimates"]
    assert isinstance(curve, Curve)
    if curve.full_name != document["model"]["name"] or set(stored["parameters"]) != set(curve.parameter_names):
        raise InputError(
            f"It is a fit of {document['model']['name']}({', '.join(stored['parameters'])}), not of {curve!r}."
        )
    data = evolve(_schedules(document["data"]), files=(str(path),))
    count = len(data)
    parameters = {name: _numbers(stored["parameters"][name], count) for name in curve.parameter_names}
    status, reason, caution = (np.array([str(text) for text in stored[name]], object).reshape(count) for name in _WORDS)
    if not set(status) <= set(STATUSES):
        raise ValueError("a status is unknown")
    if (
        own_loss is None
        and isinstance(default := curve.about.loss, Loss)
        and default.name == document["options"]["loss"]
    ):
        own_loss = default
    options = FitOptions(**document["options"] | {"loss": _loss(document["options"]["loss"], own_loss)}).checked(curve)
    if data.measure not in curve.about.measures:
        raise ValueError(f"{curve.name} is not fitted to {data.measure}")
    fit = CurveFit(curve, data, options, Estimates(parameters, status, reason, caution, np.zeros(count, bool)))
    loss = _numbers(document["loss"], count)
    if not np.allclose(fit.statistics["loss"][fit.usable], loss[fit.usable], rtol=1e-6, atol=1e-18, equal_nan=True):
        notice(f"The parameters in {path} no longer give the loss that was saved: the model or the file has changed.")
    if (drawn := document["bootstrap"]) is None:
        return FitRecord(curve.name, fit, entry)
    replicates = {name: _numbers(drawn["parameters"][name], count, -1) for name in curve.parameter_names}
    check_request(0, drawn["level"], drawn["seed"])
    return FitRecord(curve.name, fit, entry, Bootstrap(replicates, drawn["level"], drawn["seed"]))


def _numbers(values: Any, *shape: int) -> Array:
    return np.array(values, float).reshape(shape)


def _schedules(stored: dict[str, Any]) -> Schedules:
    blocks = []
    for block in stored["blocks"]:
        rows, ages = np.array(block["rows"], int), Ages([np.inf if edge is None else edge for edge in block["edges"]])
        values = {name: _numbers(array, len(rows), len(ages)) for name, array in block["values"].items()}
        if not values.keys() <= MEASURES.keys() or stored["measure"] not in values or (np.diff(rows) <= 0).any():
            raise ValueError("a block of the data is malformed")
        blocks.append(Block(rows, ages, values))
    rows = np.sort(np.concatenate([block.rows for block in blocks]))
    if not np.array_equal(rows, np.arange(len(rows))):
        raise ValueError("the schedules are not numbered in order")
    return Schedules(
        {name: np.reshape(column, len(rows)) for name, column in stored["keys"].items()}, blocks, stored["measure"]
    )
