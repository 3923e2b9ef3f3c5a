"""The reading options of commands that take several inputs. Each value names the input that it is for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Annotated, Any

import prodemog
from prodemog.cli.command import given_twice
from prodemog.cli.reading import Reading
from prodemog.cli.values import flag, option, selection
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice

_PAIRS = ("column", "relabel")
_REPEATABLE = (*_PAIRS, "exposure")
_FOR_ALL = ("decimal", "encoding")
_EXPECTED = {"population": "population", "fertility": "asfr", "migration": "migration", "sex_ratio": "sex_ratio"}
# An option with its value, where a message gives one: what follows is not just the rest of the sentence.
_ADVICE = re.compile(
    r"--(ages|measure|per|sheet|column|exposure|age-convention|last-age|header|rows|relabel|select) "
    r"(?!(?:a|and|another|as|gives?|is|must|one|or|takes|to|with) )"
)

Each = list[str] | None


@dataclass
class Inputs:
    select: Annotated[
        Each, option("[INPUT.]KEY=VALUE", "Keep these schedules, in all inputs or in one. Repeatable.")
    ] = None
    tfr: Annotated[str | None, option("N|FILE", "The TFR, if --fertility gives each age's share of the births.")] = None
    measure: Annotated[Each, option("INPUT=NAME", "What an input's values are, as in mortality=qx.")] = None
    per: Annotated[Each, option("INPUT=N", "The unit of its values, as in fertility=1000.")] = None
    ages: Annotated[Each, option("INPUT=FIRST-LAST", "Keep these of its ages.")] = None
    sheet: Annotated[Each, option("INPUT=NAME", "Its sheet.")] = None
    column: Annotated[Each, option("INPUT.NAME=HEADING", "Our name for one of its columns.")] = None
    exposure: Annotated[Each, option("INPUT=FILE", "Person-years to join to its births or deaths.")] = None
    age_convention: Annotated[Each, option("INPUT=KIND", "completed, reached or middle.")] = None
    last_age: Annotated[Each, option("INPUT=KIND", "Whether its last age is open or closed.")] = None
    decimal: Annotated[Each, option("[INPUT=]MARK", "The decimal mark, of all inputs or of one.")] = None
    encoding: Annotated[Each, option("[INPUT=]NAME", "The text's encoding, of all inputs or of one.")] = None
    header: Annotated[Each, option("INPUT=N", "Its header's line, or none.")] = None
    rows: Annotated[Each, option("INPUT=FIRST-LAST", "The lines that hold its data.")] = None
    relabel: Annotated[Each, option("INPUT.OLD=NEW", "A new text for some of its cells.")] = None

    as_written: Annotated[bool, flag("--as-written", "In PRODEMOG's files, keep 0.1 as a number, and not as zero.")] = (
        False
    )

    def read(self, sources: Mapping[str, Sequence[str] | None], own_keys: Sequence[str] = ()) -> dict[str, Schedules]:
        """Each input that is given. `own_keys`, when --select names no input, select in the first only."""
        given = {name: source for name, source in sources.items() if source}
        if [*chain(*given.values()), self.tfr].count("-") > 1:
            raise InputError("Only one input can come from standard input.")
        if self.tfr and "fertility" not in given:
            raise InputError("--tfr sets the level of --fertility. Give that too, or leave it out.")
        readings, wanted = self._readings(list(given)), selection(self.select)
        for name in given:
            # What is selected for one input is selected as it is read, as the reader's own advice expects.
            own = [key for key in wanted if key.partition(".")[0].replace("-", "_") == name and "." in key]
            readings[name].select = [f"{key.partition('.')[2]}={value}" for key in own for value in wanted[key]]
        data = {name: _read_one(name, source, readings[name]) for name, source in given.items()}
        return _selected(data, wanted, own_keys)

    def _readings(self, names: list[str]) -> dict[str, Reading]:
        arguments: dict[str, dict[str, Any]] = {name: {} for name in names}
        options = {
            field: texts for field, texts in asdict(self).items() if field not in ("select", "tfr", "as_written")
        }
        for field, texts in options.items():
            for text in texts or ():
                owners, value = _owners(field, text, names)
                for owner in owners:
                    own = arguments[owner]
                    if field in _REPEATABLE:
                        own.setdefault(field, []).append(value)
                    elif own.setdefault(field, value) != value:
                        raise given_twice(f"--{field.replace('_', '-')} for {owner}", own[field], value)
        return {
            name: Reading(**own, as_written=self.as_written, tfr=self.tfr if name == "fertility" else None)
            for name, own in arguments.items()
        }


def _owners(field: str, text: str, names: list[str]) -> tuple[list[str], str]:
    """The inputs that one value of an option is for, and the value without their name."""
    divider = "." if field in _PAIRS else "="
    owner, found, value = text.partition(divider)
    if found and owner.replace("-", "_") in names:
        return [owner.replace("-", "_")], value
    if len(names) == 1 or field in _FOR_ALL:
        return names, text
    flag = f"--{field.replace('_', '-')}"
    raise InputError(f"{flag} must name its input: {' or '.join(f'{flag} {name}{divider}{text}' for name in names)}.")


def _read_one(name: str, source: Sequence[str], reading: Reading) -> Schedules:
    """The schedules, with the input named in every option that a notice or a refusal suggests."""

    def for_this_input(message: str) -> str:
        return _ADVICE.sub(lambda flag: f"{flag[0]}{name}{'.' if flag[1] in (*_PAIRS, 'select') else '='}", message)

    try:
        with gathered_notices(silent=True) as messages:
            data = reading.read(source, _EXPECTED.get(name))
    except InputError as error:
        raise InputError(str(error) if "`prodemog read" in str(error) else for_this_input(str(error))) from None
    for message in messages:
        notice(for_this_input(re.sub(r"; --birth-orders [^;.]*|--birth-orders [^;.]*; ", "", message)))
    return data


def _selected(
    data: dict[str, Schedules], wanted: Mapping[str, list[str]], own_keys: Sequence[str]
) -> dict[str, Schedules]:
    """KEY=VALUE selects in every input that has the key and no selection of its own for it."""
    for key, values in wanted.items():
        if "." in key and key.partition(".")[0].replace("-", "_") in data:
            continue
        takers = [name for name in (list(data)[:1] if key in own_keys else data) if f"{name}.{key}" not in wanted]
        takers = [name for name in takers if key.lower() in map(str.lower, data[name].keys)]
        if not takers:
            keys = "; ".join(f"{name} has {', '.join(data[name].keys) or 'none'}" for name in data)
            raise InputError(f"--select {key} names no key of the inputs: {keys}.")
        data |= {name: prodemog.read(data[name], select={key: values}) for name in takers}
    return data
