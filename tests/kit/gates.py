"""Entering and leaving the labour force."""

from scipy.special import expit

from prodemog_core import AgeCurve, Parameter, Subject, hookimpl

LABOUR = Subject("labour", measure="participation", label="Share in the labour force")


def rate(age, top, entry, leaving, spread):
    return top * expit((age - entry) / spread) * expit((leaving - age) / spread)


@hookimpl
def prodemog_curves():
    parameters = [
        Parameter("top", "Highest share", lower=0, upper=1),
        Parameter("entry", "Age at entry", lower=0, usual=(12, 35)),
        Parameter("leaving", "Age at leaving", lower=0, usual=(45, 80)),
        Parameter("spread", "Years that each takes", lower=0),
    ]
    return [AgeCurve(name="gates", subject=LABOUR, parameters=parameters, rate=rate)]
