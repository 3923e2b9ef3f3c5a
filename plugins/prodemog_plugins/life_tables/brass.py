"""Brass's logit system of life tables, on any standard."""

from scipy.special import expit, logit

from prodemog_core import LifeTableModel, Parameter, Schedules, Setting, hookimpl, schedules


def mortality(base: Schedules, a: float, b: float, scale: float) -> Schedules:
    return schedules(base.ages, lx=expit(b * logit(base["lx"][0]) - a / scale))


@hookimpl
def prodemog_life_table_models() -> list[LifeTableModel]:
    return [
        LifeTableModel(
            name="brass",
            description="Tables whose logits lie on a straight line against those of a base (standard) table.",
            formula="g(l) = a + b·g(base), g = scale·ln((1−l)/l)",
            latex=r"g(l) = a + b\,g(l_\mathrm{base}), \quad g(l) = \mathrm{scale}\cdot\ln\frac{1-l}{l}",
            reference="Brass (1971), on the scale of Petrioli, Relational Methods in Demography (1996)",
            parameters=[
                Parameter("a", "Level (A): larger is higher mortality", lower=-8, upper=8, linear=True, default=0),
                Parameter(
                    "b", "Slope (B): larger moves deaths from the young to the old", lower=0.05, linear=True, default=1
                ),
            ],
            settings=[Setting("scale", "1 as in PRODEMOG, or 0.5 for Brass's own logit, which halves A", 1)],
            mortality=mortality,
        )
    ]
