"""One run of a command: from what was typed to the call of its function."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np

from prodemog.arguments import as_base, load_model_files
from prodemog.explanation import explain
from prodemog.options import shared
from prodemog.options.commands import Command
from prodemog.options.option import Option, Pick, Source, path_values, selection
from prodemog.output.columns import listed
from prodemog.output.files import expanded, refuse_inputs
from prodemog.reading.advice import another_file
from prodemog.reading.front import read, read_as
from prodemog.results.result import Result
from prodemog.terminal.parallel import workers
from prodemog.terminal.printing import Output
from prodemog_core import InputError, Schedules, notice, option
from prodemog_core.data.grouping import groups
from prodemog_core.errors import choose, gathered_notices
from prodemog_core.wording import addressing

_MANY_SCHEDULES, _REHEARSED = 50, 3
_WRITTEN = ("output", "plot", "report", "save")
_FOR_ALL_INPUTS = ("decimal", "encoding")
_NEVER_NAME_AN_INPUT = ("select", "tfr", "as_written")
_NUMBER = re.compile(r"[-+]?\d*\.?\d+(e\d+)?")


def given_twice(what: str, first: str, second: str) -> InputError:
    return InputError(f"{what} takes one value, but is given '{first}' and '{second}'. Keep one of them.")


def flags_of(command: Command) -> dict[str, Option]:
    """Where a command has several inputs, each value of a reading option names the input that it is for."""
    flags = {each.name: each for each in command.options}
    if len(_sources_of(command)) > 1:
        del flags["birth_orders"]
        flags["select"] = shared.SELECT.but(metavar="[INPUT.]KEY=VALUE", help="Keep these, in all inputs or in one.")
        for each in shared.HOW_TO_READ:
            if each.name in flags.keys() - _NEVER_NAME_AN_INPUT:
                lead = "[INPUT=]" if each.name in _FOR_ALL_INPUTS else f"INPUT{_divider(each)}"
                flags[each.name] = each.but(metavar=lead + each.metavar, type=list, parse=None)
    return flags


def _sources_of(command: Command) -> dict[str, Source]:
    return {each.name: each for each in command.options if isinstance(each, Source)}


def _divider(each: Option) -> str:
    return "." if "=" in each.metavar else "="


class Request:
    """`given` has the values that were typed and are no defaults, and `reading` those that say how to read data."""

    def __init__(self, command: Command, typed: Mapping[str, Any], words: Sequence[str]) -> None:
        self.command, self.flags = command, flags_of(command)
        typed = {name: value for name, value in typed.items() if value not in (None, [], self.flags[name].default)}
        _check_names(command, typed)
        self.given = {name: self.flags[name].parsed(value) for name, value in typed.items()}
        self.output = Output(words, **self.take((*shared.PRINTING, *shared.PLOTTING, shared.REPORT, shared.SAVE)))
        self.reading, self._parallel = self.take(shared.HOW_TO_READ), self.take(shared.PARALLEL)

    def take(self, options: Sequence[Option]) -> dict[str, Any]:
        own = [each.name for each in options if each in self.command.options]
        return {name: self.given.pop(name) for name in own if name in self.given}

    def path(self) -> dict[str, Any]:
        """The values that are set, of which some may be lists, or move in equal steps."""
        return path_values(self.given.get("set", {}), self.given.pop("periods", None))

    def read_or_explain(self) -> Result | Schedules:
        return explain(self.given["data"], **self.reading) if self.given.get("explain") else self.inputs()["data"]

    def call_on_a_path(self) -> Result:
        self.given["set"] = self.path()
        return self.call()

    def call_for_a_diagram(self) -> Result:
        result = self.call()
        if not (self.output.plot or self.output.output or self.output.format):
            notice(f"These are the diagram's numbers. Add {option('plot', 'FILE.png')} to draw it.")
        return result

    def call(self, then: Callable[[Any], Result] = lambda result: result) -> Result:
        """The command's function, on what was given. `then` makes of its result the one that is printed."""
        for name in ("model", "models") if "data" in self.given else ():
            load_model_files(self.given.get(name, []))
        arguments = self.given | self.inputs()
        self._rehearse(arguments, then)
        with ExitStack() as stack:
            sharing = stack.enter_context(workers(**self._parallel)) if "scheduler" in self.flags else {}
            result = self.command.function(**arguments, **sharing)
        self.output.keep_whole(result)
        return then(result)

    def _rehearse(self, arguments: dict[str, Any], then: Callable[[Any], Result]) -> None:
        """Before long work, try the columns that are to be kept on the result for a few populations."""
        if self.command.rehearsed_within is None or not self.output.keep:
            return
        data, table = arguments["data"], self.output.table
        members = groups(data, ignoring=self.command.rehearsed_within)[1]
        if len(data) < _MANY_SCHEDULES or len(members) <= 2 * _REHEARSED:
            return
        rows = np.concatenate([members[number] for number in np.linspace(0, len(members) - 1, _REHEARSED, dtype=int)])
        try:
            with gathered_notices(silent=True):
                result = then(self.command.function(**arguments | {"data": data.take(rows)}))
                columns = [name for each in (table, table or result.overview) for name in result.table(each)]
        except InputError:
            return  # These few may be faulty, and the others not.
        for name in listed(self.output.keep):
            choose("column", name, dict.fromkeys([*columns, "caution"]))

    def inputs(self) -> dict[str, Any]:
        """The schedules of each source and pick that is given, and is not read yet."""
        unread = {name: self.flags[name] for name, value in self.given.items() if isinstance(value, list | str)}
        sources = {name: each for name, each in unread.items() if isinstance(each, Source)}
        if len(_sources_of(self.command)) > 1:
            return self._several(sources)
        picks = {name: each for name, each in unread.items() if isinstance(each, Pick)}
        recipes = {name: self.reading.get("recipe", {}).pop(name, None) for name in picks}
        if not picks:
            return {name: self._read(name, self.reading) for name in sources}
        # A pick may lie outside the selection.
        selected, ages = self.reading.get("select", {}), self.reading.get("ages")
        whole = {name: self._read(name, self.reading | {"select": {}, "ages": None}) for name in sources}
        found = {name: read(data, select=selected, ages=ages) for name, data in whole.items()}
        for name, each in picks.items():
            pick = _picked(each, self.given[name], next(iter(whole.values()), None), selected, recipes[name])
            found[name] = pick if each.keeps_all_ages else read(pick, ages=ages)
        return found

    def _read(self, name: str, options: Mapping[str, Any]) -> Schedules:
        return read_as(self.given[name], **_sources_of(self.command)[name].use, **options)

    def _several(self, sources: Mapping[str, Source]) -> dict[str, Any]:
        texts = {name: self.given[name] if each.type is list else [self.given[name]] for name, each in sources.items()}
        numbers = {
            name: float(own[0])
            for name, own in texts.items()
            if sources[name].may_be_a_number and len(own) == 1 and _NUMBER.fullmatch(own[0])
        }
        tfr, wanted = self.reading.get("tfr"), self.reading.get("select", {})
        if [*chain(*texts.values()), tfr].count("-") > 1:
            raise InputError("Only one input can come from standard input.")
        if tfr and "fertility" not in sources:
            raise InputError(
                f"{option('tfr')} sets the level of {option('fertility')}. Give that too, or leave it out."
            )
        data = {}
        for name, options in self._for_each([name for name in sources if name not in numbers]).items():
            # What is selected for one input is selected as it is read, as the reader's own advice expects.
            options["select"] = {key.partition(".")[2]: each for key, each in wanted.items() if _owner(key) == name}
            options["tfr"] = tfr if name == "fertility" else None
            with addressing(input=name):
                data[name] = self._read(name, options)
        return _selected(data, wanted) | numbers

    def _for_each(self, names: list[str]) -> dict[str, dict[str, Any]]:
        """Each input's own reading options."""
        found = {name: {"as_written": self.reading.get("as_written", False)} for name in names}
        for each in shared.HOW_TO_READ:
            typed: dict[str, list[str]] = {}
            for text in () if each.name in _NEVER_NAME_AN_INPUT else self.reading.get(each.name, ()):
                owners, value = _owners(each, text, names)
                for owner in owners:
                    typed.setdefault(owner, []).append(value)
            for owner, values in typed.items():
                if each.type is not list and len(distinct := list(dict.fromkeys(values))) > 1:
                    raise given_twice(f"{each.flag} for {owner}", *distinct[:2])
                found[owner][each.name] = each.parsed(values if each.type is list else values[0])
        return found


def _check_names(command: Command, typed: Mapping[str, Any]) -> None:
    """Of the table, and of the files to be written."""
    if typed.get("table") and command.tables:
        choose("table", typed["table"], command.tables)
    values = [value for name, value in typed.items() if name not in _WRITTEN]
    texts = [text for value in values for text in (value if isinstance(value, list) else [value])]
    for name in typed.keys() & _WRITTEN:
        refuse_inputs(typed[name], [text for text in texts if isinstance(text, str)])


def _owner(text: str, divider: str = ".") -> str | None:
    owner, found, _ = text.partition(divider)
    return owner.replace("-", "_") if found else None


def _owners(each: Option, text: str, names: list[str]) -> tuple[list[str], str]:
    """The inputs that one value of an option is for, and the value without their name."""
    divider = _divider(each)
    if (owner := _owner(text, divider)) in names:
        return [str(owner)], text.partition(divider)[2]
    if len(names) == 1 or each.name in _FOR_ALL_INPUTS:
        return names, text
    examples = " or ".join(option(**{each.name: f"{name}{divider}{text}"}) for name in names)
    raise InputError(f"{each.flag} must name its input: {examples}.")


def _selected(data: dict[str, Schedules], wanted: Mapping[str, list[str]]) -> dict[str, Schedules]:
    """KEY=VALUE selects in every input that has the key and no selection of its own for it.

    A year is the date of a starting population, where there is one, since its assumptions run over many.
    """
    for key, values in wanted.items():
        if _owner(key) in data:
            continue
        inputs = ["population"] if key == "year" and "population" in data else list(data)
        takers = [name for name in inputs if f"{name}.{key}" not in wanted]
        takers = [name for name in takers if key.lower() in map(str.lower, data[name].keys)]
        if not takers:
            keys = "; ".join(f"{name} has {', '.join(data[name].keys) or 'none'}" for name in data)
            raise InputError(f"{option(select=key)} names no key of the inputs: {keys}.")
        data |= {name: read(data[name], select={key: values}) for name in takers}
    return data


def _picked(
    pick: Pick, texts: Sequence[str], own: Schedules | None, selected: Mapping[str, list[str]], recipe: str | None
) -> Schedules:
    """From the same data, unless a file is named. It keeps to the selection in the keys that it does not name."""
    files = [text for text in texts if "=" not in text or expanded(text).is_file()]
    if (own is None or recipe) and not files:
        raise InputError(f"{pick.flag} takes a file, and KEY=VALUE to choose within it.")
    wanted = selection([text for text in texts if text not in files], pick.flag)
    if files:
        with another_file(pick.name):
            bases = [read_as(file, recipe=recipe) if recipe else as_base(file, own) for file in files]
        data = read(bases, select=wanted)
        varying = {key: values for key, values in selected.items() if len(set(data.keys.get(key, ()))) > 1}
        return read(data, select={key: values for key, values in varying.items() if key not in wanted})
    named_here = {key.lower() for key in wanted}
    return read(own, select={key: values for key, values in selected.items() if key.lower() not in named_here} | wanted)
