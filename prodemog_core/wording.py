"""Messages are written with the command line's flags. In Python they name the arguments instead."""

import re
import sys
import unicodedata
from contextvars import ContextVar

names_flags: ContextVar[bool] = ContextVar("messages name flags", default=False)

# After a flag, these are the rest of the sentence and not its value.
_WORDS = (
    "a and another as ask asks at changes concern gives give has hides is leaves may must names need one or picks "
    "reads rests say shares shorten takes that the to weighs with would"
)
_PIECE = r"""'[^']*'|"[^"]*"|[^\s,;`()'"]*[^\s,;:.`()'"]|,(?=\S)"""
_OPTION = re.compile(rf"--([a-z][a-z-]*[a-z])(?: (?!--|(?:{_WORDS.replace(' ', '|')})\b(?!=))((?:{_PIECE})+))?")
_RUN = re.compile(rf"`[^`]*`|(?<![^\s(]){_OPTION.pattern}(?: {_OPTION.pattern})*")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_STAND_INS = dict(zip("Δ−–·×“”ŁłĐđ", 'd--*x""LlDd', strict=True))
_RENAMED = {"column": "columns", "jobs": "executor", "event": "events"}
_METHODS = {"table": "table", "plot": "plot", "save": "save", "output": "write"}
_SWITCHES = (
    "hold-tfr",
    "birth-orders",
    "intervals",
    "both-sexes",
    "daughters",
    "cohort",
    "as-written",
    "by-age",
    "el-badry",
)
_MAPPINGS = ("column", "relabel", "select", "set", "start", "base", "left", "right")


def printable(text: str) -> str:
    """The text as standard output can take it. Each character that it lacks gives way to one that it has."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def stand_in(mark: re.Match[str]) -> str:
        for each in (mark[0], _STAND_INS.get(mark[0], unicodedata.normalize("NFKD", mark[0])[0])):
            if each.encode(encoding, "ignore"):
                return each
        return "?"

    return re.sub(r"[^\x00-\x7f]", stand_in, text)


def worded(message: str) -> str:
    """So `--column age=Alter --per 1000` becomes `columns={'age': 'Alter'}, per=1000`."""
    message = _CONTROL.sub(lambda mark: repr(mark[0])[1:-1], message)  # A label must not steer the terminal.
    return message if names_flags.get() else _RUN.sub(_as_arguments, message)


def _as_arguments(run: re.Match[str]) -> str:
    if run[0].startswith("`"):
        return run[0]
    given: dict[str, list[str]] = {}
    for flag, value in _OPTION.findall(run[0]):
        given.setdefault(flag, []).append(re.sub(r"""^(['"])(.*)\1$""", r"\2", value))
    return ", ".join(_argument(flag, values) for flag, values in given.items())


def _argument(flag: str, values: list[str]) -> str:
    name = _RENAMED.get(flag, flag.replace("-", "_"))
    if flag in _METHODS:
        return f"{_METHODS[flag]}({values[0] and _literal(values[0])})"
    if flag in _MAPPINGS and "=" in values[0]:
        pairs = [re.split(r"(?<![<>])=", value, maxsplit=1) for value in values if "=" in value]
        show = repr if flag in ("column", "relabel") else _literal
        return f"{name}={{{', '.join(f'{key!r}: {show(text) if text else None}' for key, text in pairs)}}}"
    return f"{name}={True if flag in _SWITCHES else values[0] and _literal(values[0])}"


def _literal(text: str) -> str:
    """A number or a placeholder as it stands, and any other text in quotes."""
    return text if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?|N|NUMBER|NAME|FILE|VALUE|LAW", text) else repr(text)
