"""What a report's picker draws from: every schedule and every fitted curve, packed small. picker.js unpacks it."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from prodemog.figures import schedules, style
from prodemog.output.tables import display
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block
from prodemog_core.fitting.curve_fit import CurveFit, smooth_curve
from prodemog_core.models.calling import ModelError
from prodemog_core.ranking.held_out import HeldOut

_LEVELS = 600  # Steps from the foot of the chart to its top: finer than its pixels.
_MISSING = -2 * _LEVELS
_MOST_POINTS, _POINTS_IN_ALL = 160, 4_000_000


@frozen
class Picker:
    """Both are deflated and in base 64: `facts` is JSON, and `lines` holds the heights of the points."""

    facts: str
    lines: str

    def __len__(self) -> int:
        return len(self.facts) + len(self.lines)


def pack(
    fits: Sequence[CurveFit], keys: Mapping[str, Array], told: Mapping[str, Any], held_out: HeldOut | None
) -> Picker:
    """`keys` are those to choose by, and `told` is what the table beside the chart says."""
    data = fits[0].data
    measure = MEASURES[data.measure]
    points = int(np.clip(_POINTS_IN_ALL / (len(fits) * len(data)), 0, _MOST_POINTS))
    blocks, heights = [], []
    for block in data.blocks:
        observed = _scaled(block[data.measure], measure.logarithmic)
        low, high = _frame(observed, data.measure)
        age, curves = _curves(fits, block, points)
        for values in (observed, *(_scaled(each, measure.logarithmic) for each in curves)):
            heights.append(_differences((values - low[:, None]) / (high - low)[:, None]))
        blocks.append(_about(block, data.measure, held_out) | {"grid": age.round(3), "low": low, "high": high})
    facts = {
        "keys": [_key(name, column) for name, column in keys.items()],
        "blocks": blocks,
        "axes": {"x": style.AGE, "y": measure.label + " (log scale)" * measure.logarithmic},
        "logarithmic": measure.logarithmic,
        "levels": _LEVELS,
        "missing": _MISSING,
        "colours": style.COLOURS,
        **told,
    }
    text = json.dumps(facts, separators=(",", ":"), allow_nan=False, default=np.ndarray.tolist)
    return Picker(_deflated(text.encode()), _deflated(_planes(np.concatenate(heights)), zlib.Z_RLE))


def _about(block: Block, measure: str, held_out: HeldOut | None) -> dict[str, Any]:
    edges = schedules.drawn_edges(block.ages)
    held = np.flatnonzero(held_out.within(block.ages, measure) if held_out else False)
    return {
        "rows": block.rows,
        "age": schedules.positions(block.ages, measure),
        "edges": edges,
        "bars": not MEASURES[measure].at_exact_ages,
        "held": [edges[held[0]], edges[held[-1] + 1]] if len(held) else None,
    }


def _key(name: str, column: Array) -> dict[str, Any]:
    values, codes = np.unique(column if column.dtype.kind in "iuf" else column.astype(str), return_inverse=True)
    return {"name": name, "values": [display(value) for value in values.tolist()], "codes": codes}


def _scaled(values: Array, is_logarithmic: bool) -> Array:
    return np.log10(np.where(values > 0, values, np.nan)) if is_logarithmic else values


def _frame(observed: Array, measure: str) -> tuple[Array, Array]:
    """The foot and the top of each schedule's chart, rounded so that they take little room."""
    least, most = (np.nan_to_num(end.reduce(observed, axis=1)) for end in (np.fmin, np.fmax))
    if MEASURES[measure].logarithmic:
        return (least - 0.4).round(1), (most + 0.4).round(1)
    low = np.minimum(least, 0) * 1.1
    high = np.where(most > low, most + 0.1 * (most - low), low + 1)
    low, high = (np.char.mod("%.3g", end).astype(float) for end in (low, high))
    return low, high


def _curves(
    fits: Sequence[CurveFit], block: Block, points: int, may_be_smooth: bool = True
) -> tuple[Array, list[Array]]:
    """Smooth lines if there is room for two points in each interval, and else the fitted values themselves."""
    age = schedules.positions(block.ages, fits[0].data.measure)
    is_smooth = may_be_smooth and (points >= 2 * len(block.ages) or len(block.ages) < 12)
    in_block = np.isin(np.arange(len(fits[0].data)), block.rows)
    traced: list[list[tuple[Array, Array]]] = [[] for _ in fits]
    for fit, parts in zip(fits, traced, strict=True):
        for task in fit.tasks(only=in_block & fit.usable):
            try:
                if is_smooth:
                    age, values = smooth_curve(task, fit.parameters_of(task), max(points, 30))
                else:
                    values = fit.fitted(task)
            except ModelError:
                if fit.saved:  # Its model is gone, and only its fitted values are left.
                    return _curves(fits, block, points, may_be_smooth=False)
                continue  # It has no value between the ages of the data, so it has no line.
            parts.append((np.searchsorted(block.rows, task.block.rows), values.T))
    curves = [np.full((len(block), len(age)), np.nan) for _ in fits]
    for curve, parts in zip(curves, traced, strict=True):
        for positions, values in parts:
            curve[positions] = values
    return age, curves


def _differences(shares: Array) -> Array:
    """Once from schedule to schedule, and twice along the ages. They are then near zero, and take two bits or so."""
    levels = np.where(np.isnan(shares), _MISSING, (shares.clip(-1, 2) * _LEVELS).round()).astype(np.int32)
    padded = np.pad(levels, ((1, 0), (2, 0)))
    return np.diff(np.diff(padded, axis=0), 2, axis=1).ravel()


def _planes(numbers: Array) -> bytes:
    """0, −1, 1, −2, … as 0, 1, 2, 3, …: all the low bytes, and then the high ones, which are nearly all zero."""
    folded = np.where(numbers < 0, -2 * numbers - 1, 2 * numbers)
    return (folded % 256).astype(np.uint8).tobytes() + (folded // 256).astype(np.uint8).tobytes()


def _deflated(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    packer = zlib.compressobj(6, strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()
