"""Fits and comparisons as versioned plain JSON, described in docs/output.md.

Loading runs nothing from the file: it only looks models up among those installed. Since version 4 a file also holds
what its curves gave, so its tables need no model. Only a new evaluation does.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, evolve

from prodemog.curves import fit_tables
from prodemog.curves.joint import tables as joint_tables
from prodemog.curves.records import ComparisonRecord, FitRecord, key_names
from prodemog.curves.saved_models import (
    MissingModelError,
    StandIn,
    as_described,
    candidates,
    declarations,
    local_functions,
    releases,
    stand_in,
    stored_model,
    subject_of,
)
from prodemog.options.shared import LEVEL, SEED
from prodemog.output.files import FilePath, expanded
from prodemog.output.versions import versions
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution, by_row
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.statuses import STATUSES, Estimates
from prodemog_core.joint.design import Structure
from prodemog_core.joint.summary import Joint
from prodemog_core.models.curves import Curve, freed
from prodemog_core.models.losses import LOSSES, SQUARES, Loss, as_loss
from prodemog_core.models.ties import tied
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.ranking.ranks import CRITERIA
from prodemog_core.ranking.trials import Trial
from prodemog_core.uncertainty.bootstrap import Bootstrap
from prodemog_core.uncertainty.delta_method import DeltaMethod
from prodemog_core.wording import either, option
from prodemog_registry.loading import Entry
from prodemog_registry.registry import ModelName

FIT, COMPARISON, VERSION = "prodemog-fit", "prodemog-comparison", 4


class _Plain(list[Any]):
    """A list that is ready for JSON."""


def _with_infinities(values: Array) -> _Plain:
    """They are the words inf and -inf, since a limit may be infinite where another is missing."""
    cells = values.astype(object)
    if values.dtype.kind == "f":
        cells[np.isnan(values)], cells[values == np.inf], cells[values == -np.inf] = None, "inf", "-inf"
    return _Plain(cells.tolist())


def _plain(value: Any) -> Any:
    """Lists for arrays, and null for a number that is not finite."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if value is None or isinstance(value, _Plain):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    array = np.asarray(value)
    return (np.where(np.isfinite(array), array, None) if array.dtype.kind == "f" else array).tolist()  # type: ignore[call-overload]


def fit_as_json(record: FitRecord) -> str:
    return _as_json(FIT, record.fit.data, _stored_fit(record) | {"data_figures": dict(record.data_figures)})


def comparison_as_json(record: ComparisonRecord) -> str:
    content = {
        "fits": [_stored_fit(each) for each in record.fits],
        "cv_error": record.cv_error,
        "hold_out": record.held_out and [record.held_out.first, record.held_out.last],
        "trial": record.trial and asdict(record.trial),
        "trial_error": record.trial_error,
        "focus": record.focus,
        "data_figures": dict(record.fits[0].data_figures),
        "rank_by": record.criterion.name,
        **{
            name: getattr(record, name)
            for name in ("by", "cluster_by", "sets_apart", "level", "seed", "is_default", "as_in_version_2")
        },
    }
    return _as_json(COMPARISON, record.data, content)


def _as_json(format: str, data: Schedules, content: dict[str, Any]) -> str:
    blocks = [{"rows": block.rows, "edges": block.ages.edges, "values": dict(block.values)} for block in data.blocks]
    stored = {"measure": data.measure, "keys": dict(data.keys), "blocks": blocks}
    document = {"format": format, "version": VERSION, "versions": versions(), "data": stored, **content}
    return json.dumps(_plain(document), ensure_ascii=False, allow_nan=False, default=str) + "\n"


def _stored_fit(record: FitRecord) -> dict[str, Any]:
    fit = record.fit
    return {
        "name": record.name,
        **stored_model(record.entry),
        "options": asdict(fit.options, recurse=False) | {"loss": fit.options.loss.name},
        "estimates": {name: getattr(fit.estimates, name) for name in ("parameters", "status", "reason", "steep")}
        | {"cautions": [[[each.code, each.text] for each in own] for own in fit.estimates.cautions]},
        "loss": fit.statistics["loss"],
        "declared": declarations(fit.curve),
        "given": {
            name: {key: _with_infinities(values) for key, values in arrays.items()}
            for name, arrays in fit_tables.given_by_the_curve(record).items()
        },
        "bootstrap": asdict(record.bootstrap) if record.bootstrap else None,
        **({"joint": asdict(record.joint) | {"degrees": fit.degrees}} if record.joint else {}),
    }


def read(path: FilePath, given: Sequence[ModelName], loss: Loss | None) -> FitRecord | ComparisonRecord:
    """`given` are curves that the user supplies, in place of looking them up."""
    path = expanded(path)
    document = _document(path)
    try:
        if document["format"] == COMPARISON:
            return _comparison(document, given, loss, path)
        return _fit(document, given, loss, path)
    except InputError as error:
        raise InputError(f"Cannot load {path}. {error}") from error
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        what = document["format"].removeprefix("prodemog-")
        raise InputError(
            f"{path} is a damaged {what} ({type(error).__name__}: {error}). Fit and save it again."
        ) from error


def _document(path: FilePath) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit: it is not whole JSON.") from error
    if not isinstance(document, dict) or document.get("format") not in (FIT, COMPARISON):
        raise InputError(
            f"{path} is not a saved fit or comparison. Make one with {either('--save FILE.json', 'save()')}."
        )
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has format version {document.get('version')!r}; this prodemog reads up to {VERSION}. Upgrade it."
        )
    return document


def _fit(document: dict[str, Any], given: Sequence[ModelName], loss: Loss | None, path: Path) -> FitRecord:
    is_first = document["version"] == 1
    if is_first:
        _upgrade_from_1(document)
    entries = _entries(document, given, is_lone=True)
    record = _rebuild(document, entries, _schedules(document["data"], path), loss)
    if is_first:
        record.fit.work_out_cautions()
    _say_what_has_changed([record], [document])
    return _with_data_figures([record], document)[0]


def _entries(stored: dict[str, Any], given: Sequence[ModelName], is_lone: bool = False) -> list[Entry]:
    try:
        return candidates(stored, given, is_lone)
    except MissingModelError as error:
        if "given" not in stored:
            raise
        return [stand_in(stored, f"{stored['name']} opens as it was saved, but cannot be evaluated anew. {error}")]
    finally:
        subject_of(stored)


def _with_data_figures(fits: Sequence[FitRecord], document: dict[str, Any]) -> list[FitRecord]:
    """Before version 4 they were not saved, so they come from the ages that were fitted."""
    fit = fits[0].fit
    figures = document["data_figures"] if "data_figures" in document else fit.subject.judging.own_figures(fit.data)
    figures = {name: _numbers(values, len(fit.data)) for name, values in figures.items()}
    return [evolve(each, data_figures=figures) for each in fits]


def _comparison(
    document: dict[str, Any], given: Sequence[ModelName], loss: Loss | None, path: Path
) -> ComparisonRecord:
    # The curves come first, since one may bring the measure of the data.
    entries, missing = {}, {}
    for number, stored in enumerate(document["fits"]):
        try:
            entries[number] = _entries(stored, given)
        except MissingModelError as error:
            if stored["model"]["distribution"] == "local":
                raise
            missing[f"{stored['name']} ({stored['model']['distribution']})"] = error
    if missing and not entries:
        raise next(iter(missing.values()))
    if missing:
        notice(
            Caution(
                "left-out",
                f"{path} opens without {listing(missing)}, so the other models are ranked among themselves. "
                f"{next(iter(missing.values()))}",
            )
        )
    data = _schedules(document["data"], path)
    fits = [_rebuild(document["fits"][number], own, data, loss) for number, own in entries.items()]
    _say_what_has_changed(fits, [document["fits"][number] for number in entries])
    cv_error, trial_error = (
        document.get(name) and _numbers(document[name], len(document["fits"]), len(data))[list(entries)]
        for name in ("cv_error", "trial_error")
    )
    if not fits or len({each.name for each in fits}) < len(fits):
        raise ValueError("the fits need distinct names")
    try:
        _check_sampling(document)
        held_out = None if document["hold_out"] is None else HeldOut.of(document["hold_out"])
    except InputError:
        raise ValueError("its level, seed or held-out ages are impossible") from None
    return ComparisonRecord(
        fits=_with_data_figures(fits, document),
        cv_error=cv_error,
        trial=Trial(**document["trial"]) if document.get("trial") else None,
        trial_error=trial_error,
        focus=next((each.name for each in fits if each.name == document.get("focus") and len(fits) > 1), None),
        held_out=held_out,
        criterion=CRITERIA[document["rank_by"]],
        by=key_names(data, document["by"]),
        cluster_by=key_names(data, document["cluster_by"]),
        sets_apart=bool(document["sets_apart"]),
        is_default=bool(document.get("is_default")),
        as_in_version_2=bool(document.get("as_in_version_2", True)),
        level=document["level"],
        seed=int(document["seed"]),
    )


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


def _default_loss(name: str, curve: Curve, entry: Entry) -> Loss | None:
    """One that a plugin brings with its subject. If that is gone, the figures of residuals show plain differences."""
    if isinstance(default := curve.about.loss, Loss) and default.name == name:
        return default
    return Loss(name, SQUARES.residuals) if isinstance(entry, StandIn) and name not in LOSSES else None


def _rebuild(document: dict[str, Any], entries: Sequence[Entry], data: Schedules, loss: Loss | None) -> FitRecord:
    """With the curve that gives what was saved. Functions of one name, such as closures, are told apart by that."""
    if "given" in document:
        return _as_saved(document, entries, data, loss)
    records, refusals = [], []
    for entry in entries:
        try:
            records.append(_with_curve(document, entry, data, loss))
        except InputError as error:
            refusals.append(error)
            continue
        if not _has_another_loss(records[-1], document).any():
            return records[-1]
    if not records:
        raise refusals[0]
    if sum(each.entry.plugin.distribution == "local" for each in records) > 1:  # Either may be the one that changed.
        raise _not_given(records[0])
    return records[0]


def _as_saved(document: dict[str, Any], entries: Sequence[Entry], data: Schedules, loss: Loss | None) -> FitRecord:
    saved = {
        name: {key: _column(each, len(data)) for key, each in own.items()} for name, own in document["given"].items()
    }
    record = None
    if not isinstance(entries[0], StandIn) and not document["declared"]["subject"]:
        _loss(document["options"]["loss"], loss)
    for entry in (each for each in entries if not isinstance(each, StandIn)):
        with suppress(InputError):  # It may have other parameters by now.
            if _gives_the_same(live := _with_curve(document, entry, data, loss), document, saved):
                record = evolve(live, fit=evolve(live.fit, curve=as_described(live.fit.curve, document)))
                break
    if record is None:
        entry = (
            entries[0]
            if isinstance(entries[0], StandIn)
            else stand_in(document, _change_in_words(document, entries[0]))
        )
        record = _with_curve(document, entry, data, loss)
    record = evolve(record, fit=evolve(record.fit, saved=saved))
    first = record.take(np.arange(1))  # Any damage shows now.
    fit_tables.given_by_the_curve(first)
    fit_tables.fitted(first.fit, first.bootstrap)
    return record


def _column(cells: list[Any], count: int) -> Array:
    """Counts, flags and words keep their type."""
    if len(cells) != count:
        raise ValueError("a column lacks some schedules")
    if all(isinstance(each, int) for each in cells):
        return np.array(cells)
    return np.array(cells, object if all(isinstance(each, str) and "inf" not in each for each in cells) else float)


def _gives_the_same(record: FitRecord, document: dict[str, Any], saved: dict[str, dict[str, Array]]) -> bool:
    """At the data's ages; and beyond them, as far as one schedule's TFR or life expectancy shows."""
    fit, rows = record.fit, np.flatnonzero(record.fit.usable)
    fitted, figures = (
        fit_tables.values_by_age(fit, None)["fitted"],
        fit_tables.figures_of(fit.take(rows[:1])) if len(rows) else {},
    )
    pairs = [(fitted[rows], saved["values"]["fitted"][rows])]
    pairs += [(each, saved["figures"][name][rows[:1]]) for name, each in figures.items() if name in saved["figures"]]
    is_alike = all(np.allclose(now, then, rtol=1e-6, atol=1e-12, equal_nan=True) for now, then in pairs)
    return is_alike and not _has_another_loss(record, document).any()


def _change_in_words(document: dict[str, Any], entry: Entry) -> str:
    then, now = releases(document), releases(stored_model(entry))
    return (
        f"{document['name']} opens as it was saved, but cannot be evaluated anew. It was fitted with {then}, and "
        f"{now if now != then else 'what is here now'} no longer gives the saved values. Restore that, or fit it again."
    )


def _has_another_loss(record: FitRecord, document: dict[str, Any]) -> Array:
    fit, saved = record.fit, _numbers(document["loss"], len(record.fit.data))
    return fit.usable & ~np.isclose(fit.statistics["loss"], saved, rtol=1e-6, atol=1e-18, equal_nan=True)


def _not_given(record: FitRecord) -> InputError:
    return InputError(f"No function that was given is that of {record.name}. Give each with {option('model')}.")


def _say_what_has_changed(records: Sequence[FitRecord], documents: Sequence[dict[str, Any]]) -> None:
    """An older file's tables come from the model as it is now, so each fit that it has changed gets a caution."""
    changed = [_has_another_loss(record, document) for record, document in zip(records, documents, strict=True)]
    sound = [record for record, rows in zip(records, changed, strict=True) if not rows.any()]
    in_use = {name for record in sound for name in local_functions(record.entry)}
    for record, document, rows in zip(records, documents, changed, strict=True):
        if isinstance(record.entry, StandIn):
            notice(record.entry.why)
        if rows.any() and in_use & local_functions(record.entry):  # It is a namesake, and so another model.
            raise _not_given(record)
        for row in np.flatnonzero(rows):
            text = (
                f"it was saved from {releases(document)} with a loss of {_numbers(document['loss'], -1)[row]:.4g}, but "
                f"{releases(stored_model(record.entry))} now gives {record.fit.statistics['loss'][row]:.4g}: the model "
                "or the file has changed, so these figures are not those that were saved"
            )
            record.fit.estimates.cautions[row] = (Caution("changed", text), *record.fit.estimates.cautions[row])


def _with_curve(document: dict[str, Any], entry: Entry, data: Schedules, own_loss: Loss | None) -> FitRecord:
    curve, stored = entry.model, document["estimates"]
    assert isinstance(curve, Curve)
    if not isinstance(entry, StandIn):
        curve = tied(freed(curve, document["options"].get("free", ())), document["options"].get("ties", {}))
    if curve.full_name != document["model"]["name"] or set(stored["parameters"]) != set(curve.parameter_names):
        raise InputError(
            f"It is a fit of {document['model']['name']}({', '.join(stored['parameters'])}), not of {curve!r}."
        )
    count, label = len(data), str(document.get("name") or curve.name)
    parameters = {name: _numbers(stored["parameters"][name], count) for name in curve.parameter_names}
    status, reason = (
        np.array([str(text) for text in stored[name]], object).reshape(count) for name in ("status", "reason")
    )
    if not set(status) <= set(STATUSES):
        raise ValueError("a status is unknown")
    loss = document["options"]["loss"]
    given = {"errors": "classical"} | document["options"]  # Before version 4 there were no others.
    options = FitOptions(**given | {"loss": _loss(loss, own_loss or _default_loss(loss, curve, entry))}).checked(curve)
    if data.measure not in curve.about.measures:
        raise ValueError(f"{curve.name} is not fitted to {data.measure}")
    steep = _numbers(stored.get("steep", [0] * count), count) == 1
    fit = CurveFit(
        curve,
        data,
        options,
        Estimates(parameters, status, reason, _cautions(stored, count), np.zeros(count, bool), steep),
    ).sealed()
    if (drawn := document["bootstrap"]) is None:
        return FitRecord(label, fit, entry)
    replicates = {name: _numbers(drawn["parameters"][name], count, -1) for name in curve.parameter_names}
    _check_sampling(drawn)
    if "joint" not in document:
        return FitRecord(label, fit, entry, Bootstrap(replicates, drawn["level"], drawn["seed"]))
    scales = {
        name: (-np.inf if low is None else low, np.inf if high is None else high)
        for name, (low, high) in drawn["scales"].items()
    }
    fit = evolve(fit, degrees=_numbers(document["joint"]["degrees"], count))
    return FitRecord(
        label, fit, entry, DeltaMethod(replicates, drawn["level"], 0, scales), joint=_joint(document["joint"], count)
    )


def _joint(stored: dict[str, Any], count: int) -> Joint:
    joint = Joint(
        Structure(**stored["structure"]),
        group=np.array(stored["group"], int).reshape(count),
        separate={name: _numbers(values, count) for name, values in stored["separate"].items()},
        source=np.array([str(text) for text in stored["source"]], object).reshape(count),
        misfit=_numbers(stored["misfit"], count),
        summaries=stored["summaries"],
    )
    for table in joint_tables(joint, "").values():  # Any damage shows now.
        table()
    return joint


def _check_sampling(stored: dict[str, Any]) -> None:
    LEVEL.validate(float(stored["level"]))
    SEED.validate(float(stored["seed"]))


def _cautions(stored: dict[str, Any], count: int) -> Array:
    """Up to version 3, a schedule's cautions were one text."""
    pairs = stored.get("cautions") or [[("unclassified", text)] if text else [] for text in stored["caution"]]
    rows = by_row(count)
    for row, own in zip(range(count), pairs, strict=True):
        rows[row] = tuple(Caution(code, str(text)) for code, text in own)
    return rows


def _numbers(values: Any, *shape: int) -> Array:
    return np.array(values, float).reshape(shape)


def _schedules(stored: dict[str, Any], path: Path) -> Schedules:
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
    keys = {name: np.reshape(column, len(rows)) for name, column in stored["keys"].items()}
    return Schedules(keys, blocks, stored["measure"], (str(path),))
