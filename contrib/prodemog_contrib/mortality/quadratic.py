"""A quadratic force of mortality."""

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    t = age - origin
    return a + b * t + c * t**2


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="quadratic",
            description="A parabola, for the oldest ages.",
            formula="μ(x) = a + b·t + c·t², t = x − origin",
            latex=r"\mu(x) = a + b\,t + c\,t^2, \quad t = x - \mathrm{origin}",
            reference="As in the R package MortalityLaws (Pascariu)",
            parameters=[
                Parameter("a", "Force at the origin", lower=0, usual=(1e-4, 1)),
                Parameter("b", "Its yearly rise there", usual=(-0.05, 0.1)),
                Parameter("c", "Half the yearly growth of that rise", lower=0, linear=True, usual=(0, 0.01)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 80)],
            from_age=80,
        )
    ]
