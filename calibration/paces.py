"""What the two forecast calibrations share: histories to learn from, the common pace, and the file of vintages."""

import json
import logging
from pathlib import Path

import numpy as np

from prodemog_core.forecasting.history import series_in
from prodemog_core.models.subjects import SUBJECTS
from prodemog_plugins.forecasters import pace

FOLDER = Path(pace.__file__).parent
UN_VINTAGES = range(1975, 2021, 5)  # The UN's period 1970 ends in the middle of 1975.
YEARS_LEARNT_FROM = 30
UN_STEP = 5
NORMAL_80 = 1.28155

logging.getLogger("prodemog").setLevel(logging.ERROR)


def histories(data):
    return [series.history() for series in series_in(data, SUBJECTS[data.subject])]


def nearest(levels, level):
    """The tenth of the cases, and at least a hundred, whose level is nearest to this one."""
    return np.argsort(np.abs(levels - level), kind="stable")[: max(100, len(levels) // 10)]


def cases_in(series):
    """Each (origin, steps ahead) of five-year series whose outcome is recent, to 20 years ahead."""
    count = series.shape[-1]
    recent = count - YEARS_LEARNT_FROM // UN_STEP
    return [(origin, steps) for origin in range(2, count) for steps in range(1, 5) if recent <= origin + steps < count]


def common_pace(series, levels):
    """The median yearly gain at each level, and how much of a lead is kept. `series` is places by sexes by periods."""
    recent = series[..., -(YEARS_LEARNT_FROM // UN_STEP + 1) :]
    gains, starts = np.diff(recent).ravel() / UN_STEP, recent[..., :-1].ravel()
    common = {"levels": levels, "paces": np.array([np.median(gains[nearest(starts, level)]) for level in levels])}
    leads = {origin: leads_of(series[..., : origin + 1], common) for origin in dict(cases_in(series))}
    shares, fadings = np.arange(0, 1.01, 0.1), (0.8, 0.85, 0.9, 0.95)
    trials = [common | {"kept": kept, "fading": fading} for kept in shares for fading in fadings]
    return min(trials, key=lambda trial: np.abs(errors(series, leads, trial)).mean())


def leads_of(series, common):
    """Each place's lead, which its sexes share."""
    return np.array([[np.mean([pace.lead(sex, UN_STEP, common) for sex in place])] for place in series])


def errors(series, leads, common):
    """Outcome less forecast, by case, place and sex."""
    courses = {origin: pace.course(series[..., origin], lead, 20, common) for origin, lead in leads.items()}
    return np.array(
        [series[..., origin + steps] - courses[origin][UN_STEP * steps - 1] for origin, steps in cases_in(series)]
    )


def write(name, source, vintages):
    lines = [
        f'"{year}": '
        + json.dumps({key: np.round(np.asarray(value, float), 4).tolist() for key, value in coefficients.items()})
        for year, coefficients in vintages.items()
    ]
    text = f'{{"source": {json.dumps(source)}, "vintages": {{\n' + ",\n".join(lines) + "\n}}\n"
    (FOLDER / f"{name}.json").write_text(text, encoding="utf-8")
