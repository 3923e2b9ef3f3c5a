"""The picker of a comparison's report, within the room that the page has left."""

from typing import Any

import numpy as np

from prodemog.output.columns import telling_keys
from prodemog.output.headings import heading
from prodemog.records.standings import Standings
from prodemog.reports.picker import Picker, pack
from prodemog_core.arrays import Array

_MOST_FITS = 300_000  # More would not fit in any case.


def comparison_picker(standings: Standings, room: int) -> tuple[Picker, str]:
    """The picker, and what it had to leave out: first the parameters, and then some of the schedules."""
    data = standings.data
    count = min(len(data), _MOST_FITS // len(standings.names))
    if count == len(data) and len(picker := _packed(standings, with_parameters=True)) <= room:
        return picker, ""
    while True:
        rows = np.linspace(0, len(data) - 1, count).round().astype(int)
        picker = _packed(standings if count == len(data) else Standings(standings.record.take(rows)), False)
        if len(picker) <= room or count == 1:
            break
        count = max(int(0.95 * count * room / len(picker)), 1)
    some = f", and holds {count:,} of the {len(data):,} schedules" if count < len(data) else ""
    return picker, f"To keep this file small, the picker leaves out the parameters{some}. A report on fewer has all."


def _packed(standings: Standings, with_parameters: bool) -> Picker:
    ranking, data, order = standings.ranking, standings.data, standings.order
    reason, caution = standings.words["reason"], standings.words["caution"]
    words, codes = np.unique(np.stack([standings.words["status"], reason, caution]).astype(object), return_inverse=True)
    codes = codes.reshape(3, *reason.shape)
    score, pattern = standings.shown_score, "%.4g" if ranking.criterion.is_relative else "%.1f"
    models = [
        {
            "name": standings.names[model],
            "rank": _joined("%.0f", ranking.rank[model]),
            "score": _joined(pattern, score[model]),
            "r2": _joined("%.4f", standings.r2[model]),
            **dict(zip(("status", "reason", "caution"), codes[:, model], strict=True)),
            "parameters": _parameters(standings, model) if with_parameters else [],
        }
        for model in order
    ]
    told = {"models": models, "words": words, "score": standings.score_label}
    keys = {heading(name): column for name, column in telling_keys(data.keys, len(data)).items()}
    first = {"first": int(np.flatnonzero(ranking.usable.any(axis=0)).max(initial=0))}
    return pack([ranking.fits[model] for model in order], keys, told | first, standings.record.held_out)


def _parameters(standings: Standings, model: int) -> list[Any]:
    return [
        [name, _joined("%.4g", values)] for name, values in standings.ranking.fits[model].estimates.parameters.items()
    ]


def _joined(pattern: str, values: Array) -> str:
    return ",".join([pattern % value if abs(value) < np.inf else "" for value in values.tolist()])
