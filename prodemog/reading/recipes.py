"""A recipe: the reading of a file as plain TOML, which the user can correct."""

import json
import re
import tomllib
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.output.files import expanded
from prodemog.reading.advice import BY_SIZE
from prodemog.reading.vocabulary.words import DATES
from prodemog_core.errors import InputError, choose

VERSION = 1
OPTIONS = {
    **dict.fromkeys(("sheet", "header", "rows"), str | int),
    **dict.fromkeys(("encoding", "separator", "decimal", "age_convention", "last_age", "measure"), str),
    **{"ages": str, "per_group": bool, "as_written": bool, "tfr": int | float, "select": dict, "relabel": dict},
}
"""The settings that stand for options, with their types."""
_SETTINGS = OPTIONS | {"version": int, "refused": int, "title": str, "date": str, "groups": str, "keys": dict}
_TABLES = {"labels": dict, "columns": dict}
PLACES = ("age", "year", "sex", "group")
"""What tells columns of one measure apart."""
_OF_A_COLUMN = {"role": str, "unit": int | float | str, "name": str, "heading": str}
_OF_A_COLUMN |= dict.fromkeys(PLACES, str | int | list)
_HEAD = """\
# How prodemog reads a file. Other settings may stand here at the top, as in last_age = "open",
# relabel = { Infants = "0" }, select = { region = "North" }, keys = { year = 2020 } or date = "1 January"."""
_HELP = """\
# One line for a column, or for a run such as 2-8 or 2-. A later line overrules an earlier one.
# role: age, width, year, cohort, sex, country, key; asfr, mx, qx, lx, births, deaths, exposure, population, ...;
#   check, for a total or a TFR that the values must reproduce; or "" to leave the column out.
# unit: 1000 for rates per 1,000 or for counts in thousands; for survivors, the radix.
# age, year, sex, group: what the column is of. Give a label, a list for a run, or "heading" for each one's own."""


def load(path: Any) -> dict[str, Any]:
    try:
        recipe = tomllib.loads(expanded(path).read_text(encoding="utf-8-sig"))
        if recipe.get("version") != VERSION:
            raise InputError(f"This release reads those that say version = {VERSION}.")
        _check(recipe, _SETTINGS | _TABLES)
        if recipe.pop("refused", None) == _checksum(recipe):
            raise InputError("It is that of a refused reading. Correct it or, if it is right, delete 'refused'.")
        choose("date", recipe.get("date", "mid-year"), DATES)
        recipe.setdefault("keys", {})
        for name in _TABLES:
            _check(recipe.setdefault(name, {}), dict.fromkeys(recipe[name], dict))
            for entry in recipe[name].values():
                _check(entry, _OF_A_COLUMN)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot use the recipe {path}: {getattr(error, 'strerror', None) or error}") from None
    return recipe


def _check(given: Mapping[str, Any], kinds: Mapping[str, Any]) -> None:
    for name, value in given.items():
        if not isinstance(value, kinds[choose("setting", name, kinds)]):
            raise InputError(f"{name} cannot be {value!r}.")


def _checksum(recipe: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps(recipe).encode())


def as_text(recipe: Mapping[str, Any], refusal: str) -> str:
    """A refused reading is marked, so that it stays refused until something in it is changed."""
    lines = [f"version = {VERSION}"]
    for name, value in recipe.items():
        if name not in _TABLES:
            lines.append(f"{name} = {_toml(value)}")
            continue
        lines += ["", f"[{name}]", *([_HELP] if name == "columns" else [])]
        for key, entry in value.items():
            named = {part: each for part, each in entry.items() if part in _OF_A_COLUMN}
            remark = entry.get("example", "") + ("; GUESSED from size" if BY_SIZE in entry["why"] else "")
            lines.append(f"{_key(key)} = {_toml(named)}  # {_toml(remark)[1:-1]}".rstrip(" #"))
    if refusal:
        mark = _checksum(tomllib.loads("\n".join(lines)))
        lines[1:1] = [f"# Refused: {_toml(refusal)[1:-1]}", f"refused = {mark}  # Any correction below lifts this."]
    return "\n".join([_HEAD, *lines, ""])


def _key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else _toml(text)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {_toml(each)}" for name, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=lambda each: np.array(each).tolist()).replace(
        "\x7f", "\\u007f"
    )
