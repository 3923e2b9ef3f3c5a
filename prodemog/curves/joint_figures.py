"""Figures of a joint fit, over the separate fits: each parameter against its key, and how far pooling moved it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.curves.figures import time_key
from prodemog.curves.records import FitRecord, with_decade
from prodemog.figures import grids, style
from prodemog.output.columns import labels
from prodemog_core.arrays import Array
from prodemog_core.joint.design import as_numbers, terms_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 40


def joint_figures(record: FitRecord) -> dict[str, Callable[[Axes], Any]]:
    assert record.joint
    structure, fit = record.joint.structure, record.fit
    names = [name for name in fit.curve.parameter_names if name not in fit.options.set][: grids.MOST_PANELS]
    plots: dict[str, Any] = {}
    for figure, paint in [("effects", _against_key)] + [("pooling", _moves)] * structure.pool:
        shown = [name for name in names if structure.is_own(name)] if figure == "pooling" else names
        plots[figure] = style.Sized(partial(_panels, record=record, names=shown, paint=paint), _size(len(shown)))
    return plots | {f"parameter-{name}": partial(_one, record=record, name=name) for name in names}


def _size(count: int) -> tuple[float, float]:
    width, height = grids.size(count)
    return max(width, min(3.2 * count, 9.6)), max(height, 4.2) + 0.4 * (count > 3)


def _panels(ax: Axes, record: FitRecord, names: list[str], paint: Callable[[Axes, FitRecord, str], str]) -> None:
    panels = grids.panels_in(ax, len(names), shared=False)
    axis_labels = [paint(panel, record, name) for panel, name in zip(panels, names, strict=True)]
    for panel, name, label in zip(panels, names, axis_labels, strict=True):
        against = f", by {label}" if len(set(axis_labels)) > 1 else ""
        panel.set_title(style.plain(_described(record, name), 34) + against, loc="left", fontsize=8.5, pad=3)
    ax.set_title(style.plain(f"{record.name}, fitted jointly and separately"), loc="left", fontsize=11)
    ax.set_xlabel(axis_labels[0] if len(set(axis_labels)) == 1 else "", fontsize=10, labelpad=20)
    grids.legend(ax, panels)


def _one(ax: Axes, record: FitRecord, name: str) -> None:
    label = _against_key(ax, record, name)
    style.finish(ax, f"{record.name}, {_described(record, name)}", label, f"Estimate of {style.plain(name, 40)}")


def _described(record: FitRecord, name: str) -> str:
    return next(item.described for item in record.fit.curve.parameters if item.name == name)


def _estimates(record: FitRecord, name: str) -> tuple[Array, Array, Array]:
    """The joint estimates, their limits, and the separate ones."""
    assert record.joint and record.bootstrap
    joint = np.where(record.fit.usable, record.fit.estimates.parameters[name], np.nan)
    return (
        joint,
        record.bootstrap.limits_of_parameter(name, record.bootstrap.parameters[name]),
        record.joint.separate[name],
    )


def _keys_for(record: FitRecord, name: str) -> tuple[str | None, list[str]]:
    """The key along the axis, a smooth one first; and the keys that part the lines."""
    assert record.joint
    structure, keys = record.joint.structure, with_decade(record.fit.data.keys)
    texts = [structure.depends[name]] if name in structure.depends else structure.depends.values()
    terms = [term for text in texts for term in terms_from(text, keys)]
    terms.sort(key=lambda term: (term.kind != "smooth", as_numbers(term.key, keys[term.key]) is None))
    named = list(dict.fromkeys([*(term.key for term in terms), *record.fit.options.keys]))
    along = named[0] if named else time_key(record.fit.data.keys)
    return along, [key for key in [*structure.within, *named] if key != along]


def _against_key(ax: Axes, record: FitRecord, name: str) -> str:
    assert record.joint and record.bootstrap
    data, keys = record.fit.data, with_decade(record.fit.data.keys)
    (along, parting), (joint, limits, separate) = _keys_for(record, name), _estimates(record, name)
    column = keys[along] if along else np.array(labels(data.keys, len(data)))
    numbers = as_numbers(along, column) if along else None
    lines = np.array(labels({key: keys[key] for key in parting}, len(data)))
    if is_crowded := len(set(lines)) > len(style.COLOURS):
        lines = np.full(len(data), "")
    place = _marked(ax, column) if numbers is None else numbers
    for number, label in enumerate(dict.fromkeys(lines)):
        rows = np.flatnonzero(lines == label)[np.argsort(place[lines == label], kind="stable")]
        colour, told = (
            style.COLOURS[number],
            style.plain(label, 30) or f"Joint, with {record.bootstrap.level:.0%} limits",
        )
        is_one_line = len(set(zip(place[rows], joint[rows], strict=True))) == len(set(place[rows]))
        x = place[rows] + (0.1 * (number - (len(set(lines)) - 1) / 2) if numbers is None else 0)
        if numbers is None and not is_one_line:  # Side by side, so that their limits can be told apart.
            x = x + (np.argsort(np.argsort(joint[rows])) / len(rows) - 0.5) * 0.6
        ax.plot(
            x, separate[rows], "o", color=colour if label else style.GREY, markersize=3, fillstyle="none", alpha=0.7
        )
        if numbers is not None and is_one_line and not is_crowded and not record.joint.structure.is_own(name):
            ax.plot(x, joint[rows], label=told, **style.line(number))
            ax.fill_between(x, *limits[:, rows], color=colour, alpha=0.2, linewidth=0)
        else:
            ax.vlines(x, *limits[:, rows], color=colour, linewidth=1, alpha=0.6)
            ax.plot(x, joint[rows], "o", color=colour, markersize=3, label=told)
    ax.plot([], [], "o", color=style.GREY, markersize=3, fillstyle="none", label="Separate fits")
    if numbers is not None and not (numbers % 1).any():
        style.whole_numbers(ax.xaxis)
    ax.set_ylim(_room(joint, limits, separate))
    return style.plain(along or "Schedule", 30)


def _marked(ax: Axes, column: Array) -> Array:
    """A place for each label, in the order of the data."""
    places = {label: place for place, label in enumerate(dict.fromkeys(column.tolist()))}
    shown = list(places) if len(places) <= 8 else []
    slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if sum(len(str(each)) for each in shown) > 24 else {}
    ax.set_xticks(range(len(shown)), [style.plain(each, 14) for each in shown], **slant)
    ax.set_xlim(-0.5, len(places) - 0.5)
    return np.array([places[label] for label in column.tolist()], float)


def _room(joint: Array, limits: Array, separate: Array) -> tuple[float, float] | None:
    """A few wild separate fits are left outside, or they would flatten all else."""
    known = [each[np.isfinite(each)] for each in (joint, limits, separate)]
    for number in (1, 2):
        if len(known[number]):
            low, high = np.percentile(known[number], [20, 80])
            known[number] = known[number][(known[number] >= 4 * low - 3 * high) & (known[number] <= 4 * high - 3 * low)]
    values = np.concatenate(known)
    margin = 0.06 * np.ptp(values) if len(values) else 0
    return (values.min() - margin, values.max() + margin) if margin else None


def _moves(ax: Axes, record: FitRecord, name: str) -> str:
    """Against the size of each region, since the small ones move most."""
    data, (joint, limits, separate) = record.fit.data, _estimates(record, name)
    place = data.each(lambda block: np.nansum(block["exposure"], axis=1)) if "exposure" in data else np.ones(1)
    if place.max() > 2 * place.min() > 0:
        ax.set_xscale("log")
        label = "Exposure (person-years)"
    else:
        place, label = np.argsort(np.argsort(joint)) + 1.0, "Schedules, in order of the pooled value"
        style.whole_numbers(ax.xaxis)
    size = 3.5 if len(data) <= _FEW else 1.5
    ax.vlines(place, separate, joint, color=style.GREY, linewidth=0.7)
    ax.plot(place, separate, "o", color=style.GREY, markersize=size, markerfacecolor="white", label="Alone")
    ax.plot(place, joint, "o", color=style.COLOURS[0], markersize=size, label="Pooled")
    ax.set_ylim(_room(joint, limits[:, :0], separate))
    return label
