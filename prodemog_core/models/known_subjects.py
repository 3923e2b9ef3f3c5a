"""The subjects that this process knows, and with them the measures that the reader knows.

Making a subject makes it known. One that a plugin brings is known for as long as the registry says so.
"""

from collections.abc import Collection, Sequence
from typing import Any

from prodemog_core.data.measures import set_added_measures
from prodemog_core.data.schedules import Schedules

SUBJECTS: dict[str, Any] = {}
"""By name. An installed one keeps its name, and of those made in a script the latest has it."""
MADE: list[Any] = []
_INSTALLED: list[Any] = []


def add_subject(subject: Any) -> None:
    MADE.append(subject)
    _refresh()


def install_subjects(in_force: Sequence[Any], among: Collection[Any]) -> None:
    """Of all the subjects that plugins bring, only those `in_force` are known."""
    MADE[:], _INSTALLED[:] = [subject for subject in MADE if subject not in among], in_force
    _refresh()


def _refresh() -> None:
    SUBJECTS.clear()
    SUBJECTS.update({subject.name: subject for subject in (*MADE, *_INSTALLED)})
    set_added_measures({name: each for subject in (*MADE, *_INSTALLED) for name, each in subject.new_measures.items()})


def subjects_in(data: Schedules) -> list[Any]:
    """The subjects of the data's main measure, failing which those that their other columns make up."""
    known = (*MADE, *_INSTALLED)
    found = [each for each in known if data.measure in each.measures] or [each for each in known if each.is_in(data)]
    return list({subject.name: subject for subject in found}.values())
