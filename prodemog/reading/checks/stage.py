"""The last stage, which doubts the result."""

import numpy as np

from prodemog.reading.advice import Report
from prodemog.reading.checks.agreement import ax_in_years, disbelieved
from prodemog.reading.checks.sense import check_several_ages, refuse_nonsense
from prodemog.reading.checks.totals import check_printed
from prodemog.reading.options import Options, require_measure
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import part_key, wholes
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError

_MOST_FAULTS = 10


def checked(name: str, rows: Rows, options: Options, report: Report) -> Schedules:
    rates = [rate for rate, count in COUNT_OF_RATE.items() if {count, "exposure"} <= set(rows.values)]
    require_measure(
        f"{name} holds", (*dict.fromkeys([*rows.values, *rates]),), options.measure, report.numbers_left_out
    )
    check_several_ages(name, rows, options)
    rows, data, notes = _without_faulty(rows, options, report)
    if doubted := disbelieved(name, data, rows.values, options, report):
        rows, data, notes = _without_faulty(rows.without(doubted), options, report)
    report.measures += [(measure, "", "it does not agree with the other columns") for measure in doubted]
    if "ax" in data and (in_years := ax_in_years(name, data, report)):
        data = in_years
    elif "ax" in data:
        report.measures.append(("ax", "", "it does not fit the intervals or Lx"))
        report.inferred.append("left out ax, which does not fit its intervals or Lx")
        rows, data, notes = _without_faulty(rows.without(["ax"]), options, report)
    report.inferred += notes
    refuse_nonsense(name, data)
    check_printed(name, data, rows.printed, report)
    return data


def _without_faulty(rows: Rows, options: Options, report: Report) -> tuple[Rows, Schedules, list[str]]:
    """A fault in a few schedules costs only those. One in most of them shows a misreading, and is refused."""
    kept, faults, count = rows, [], int(rows.schedule.max()) + 1
    while True:
        notes: list[str] = []
        try:
            data = kept.validated(options.measure, options.last_age, notes)
            break
        except InputError as error:
            faults.append(error)
            is_faulty = np.isin(kept.schedule, _with_their_wholes(kept, getattr(error, "schedules", kept.schedule)))
            sound = np.unique(kept.schedule[~is_faulty])
            # Their own TFRs will show whether the rest are read rightly.
            printed = [each[sound] for of, each in kept.printed.items() if of.kind is Summary.TFR]
            can_be_checked = len(sound) and printed and np.isfinite(printed[0]).all()
            if (2 * len(sound) < count and not can_be_checked) or len(faults) > _MOST_FAULTS:
                raise faults[0] from None
            kept = kept.take(np.flatnonzero(~is_faulty))
    if faults:
        report.warnings.append(
            Caution("left-out", f"Left out {count - len(data):,} of {count:,} schedules. {faults[0].args[0]}")
        )
    return kept, data, notes


def _with_their_wholes(rows: Rows, faulty: Array) -> Array:
    """Without one of its orders, parities or causes, the rest of a population would pass for all of it."""
    if (key := part_key(rows.keys)) is None:
        return faulty
    keys_alone = Schedules(rows.keys, [Block(np.arange(len(rows.keys[key])), Ages([0, np.inf]), {})], "")
    is_faulty = np.isin(np.arange(len(keys_alone)), faulty)
    return np.concatenate([members for members in wholes(keys_alone, key)[1] if is_faulty[members].any()])
