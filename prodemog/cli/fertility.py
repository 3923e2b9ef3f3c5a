"""Commands on birth orders, parities and indirect estimates."""

from typing import Annotated

import prodemog
from prodemog.cli.printing import PlottedOutput
from prodemog.cli.reading import Reading
from prodemog.cli.values import DataPath, choice, flag, option


def parity(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    el_badry: Annotated[
        bool, flag("--el-badry", "In a census, move back the childless who were recorded as unknown.")
    ] = False,
) -> None:
    """Tempo-adjusted TFRs, parity progression and childlessness.

    DATA are rates by birth order, or a census table of women by children ever born.
    Tables: summary, orders, distribution. Figures: tempo, orders, mean-age; progression, distribution, el-badry.
    """
    destination.emit(prodemog.parity(source.read(data, by_parity=True), el_badry=el_badry))


def indirect(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    method: Annotated[str, option("NAME", "pf (the default), or gompertz for the relational Gompertz model.")] = "pf",
    age_at: Annotated[str | None, option("WHEN", "birth or census: when the mothers had their ages. Required.")] = None,
    groups: Annotated[
        str | None, option("FIRST-LAST", "The ages used: usually 20-24 for pf, 15-34 for gompertz.")
    ] = None,
    parity_groups: Annotated[str | None, option("FIRST-LAST", "For gompertz, other ages for the parities.")] = None,
    parities: Annotated[
        list[str] | None, option("DATA", "Mean parities, or women by parity, from another file.")
    ] = None,
    months: Annotated[int, option("N", "For gompertz, how far before the census the births go; 12 by default.")] = 12,
) -> None:
    """Fertility from recent births and mean parities.

    For where registration is poor. Tables: schedules, summary, points. Figures: points, schedules.
    """
    result = prodemog.indirect(
        source.read(data),
        choice(method),
        age_at=choice(age_at),
        groups=groups,
        parity_groups=parity_groups,
        parities=parities,
        months=months,
    )
    destination.emit(result)
