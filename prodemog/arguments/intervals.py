"""What the functions that take `intervals` share."""

from prodemog_core.errors import InputError
from prodemog_core.uncertainty.intervals import check_request


def check_interval_request(intervals: bool, level: float, seed: int) -> None:
    check_request(0, level, seed)
    if not intervals and (level, seed) != (0.95, 0):
        raise InputError("--level and --seed concern the intervals. Add --intervals, or leave them out.")
