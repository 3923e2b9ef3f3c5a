"""What the label of a birth order or of a parity says."""

import re

_FIRST_CODE = 90  # A number such as 98 or 99 stands for "unknown".
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_OPEN = re.compile(r"\+|>|≥|\dp$|ge\d|\b(more|over|higher|above|plus|più|más|mehr|oltre)", re.IGNORECASE)
_UNKNOWN = re.compile(r"unk|not (stated|known|specified)|^n\.?[as]\b|missing|inconnu|igno[rt]|unbek|^$", re.IGNORECASE)


def number_in(label: object) -> int | None:
    text = str(label).lower().removesuffix(".0")
    if len(digits := re.findall(r"\d+", text)) == 1:
        return int(digits[0]) if int(digits[0]) < _FIRST_CODE else None
    return next((number for number, word in enumerate(_ORDINALS, 1) if word in text), None)


def is_open(label: object) -> bool:
    return bool(_OPEN.search(str(label)))


def is_unknown(label: object) -> bool:
    return bool(_UNKNOWN.search(str(label))) or (str(label).isdecimal() and int(str(label)) >= _FIRST_CODE)
