"""Real life tables cut short: how often their e0 is within 1.5 years of the whole table's, or blank.

    python benchmarks/closing.py [--worst 10]

Every mortality file is cut at 70, 80 and 90, and given in each way that users give such data. Tables are built one
by one for a sample of the unmarked forms too, since there the schedules of a file are judged together.
"""

import argparse
import time

import numpy as np
import pandas as pd

import prodemog
from common import data_path
from prodemog_core import Ages, life_table, schedules

FILES = {
    "deaths1.csv.gz": {},
    "deaths1_more.csv.gz": {},
    "deaths1_europe.csv.gz": {"last_age": "closed"},
    "wpp_mx5.csv.gz": {},
    "wpp_projection/mx.csv.gz": {},
    "native/hmd_AUS_Mx_1x1.txt": {},
    "native/hmd_AUS_Deaths_1x1.txt": {},
    "native/hmd_USA_fltper_1x1.txt": {},
    "native/hmd_GBRTENW_fltper_5x1.txt": {},
    "native/hmd_GBR_SCO_cMx_1x1.txt": {"select": {"cohort": 1900}},
    "native/istat_Italia_2014_Femmine.csv": {},
    "native/ons_nationallifetables3yearuk.xlsx": {"sheet": "all"},
}
CUTS = (70, 80, 90)
TOLERANCE = 1.5
ALONE = 60


def sources():
    """Each file's name, its counts if it has any, and its whole tables by single years and in groups."""
    for name, options in FILES.items():
        data = prodemog.read(data_path(name), **options)
        whole = life_table(data)
        assert len(whole) == len(data)
        counts = {column: data[column] for column in ("deaths", "exposure") if "exposure" in data}
        yield name, counts, whole
        if whole.ages.width[1] == 1:
            grouped = prodemog.life_table(whole, abridged=True).schedules
            groups = Ages([*grouped.ages.start, data.ages.edges[-1]]) if counts else None
            yield name, {column: data.ages.total_in(groups, each) for column, each in counts.items()}, grouped


def forms(whole, counts, cut):
    """The tables cut at this age, as each form's name and its schedules."""
    stop = int(np.searchsorted(whole.ages.start, cut))
    closed, keys = whole.ages.part(0, stop), whole.keys
    measures = {"mx": {"mx": whole["mx"]}, "qx": {"qx": whole["qx"]}} | ({"counts": counts} if counts else {})
    for name, columns in measures.items():
        kept = {column: values[:, :stop] for column, values in columns.items()}
        blanks = ((0, 0), (0, len(whole.ages) - stop))
        blanked = {column: np.pad(values, blanks, constant_values=np.nan) for column, values in kept.items()}
        yield name, schedules(closed, keys=keys, **kept)
        yield f"{name}, blank tail", schedules(whole.ages, keys=keys, **blanked)
        # With no widths, single years stop at the round age itself, and groups at the one before it.
        last = stop + (closed.width[-1] == 1)
        unmarked = {column: values[:, :last] for column, values in columns.items()}
        yield f"{name}, unmarked", schedules(whole.ages.start[:last], keys=keys, **unmarked)
    yield "lx", schedules(whole.ages.start[: stop + 1], keys=keys, lx=whole["lx"][:, : stop + 1])
    # The opposite case: an interval that is open, though nothing marks it.
    opened = prodemog.life_table(whole, open_age=cut).schedules
    yield "mx, unmarked but open", schedules(opened.ages.start, keys=keys, mx=opened["mx"])


def e0(tables):
    return tables.each(lambda block: block["ex"][:, 0])


def cases():
    for file, counts, whole in sources():
        truth, ages = e0(whole), "single" if whole.ages.width[1] == 1 else "groups"
        chosen = np.sort(np.random.default_rng(0).permutation(len(whole))[:ALONE])
        for cut in CUTS:
            for form, data in forms(whole, counts, cut):
                about = {"file": file, "ages": ages, "cut": cut}
                error = e0(life_table(data)) - truth
                yield pd.DataFrame({**about, "form": form, "row": np.arange(len(data)), "error": error})
                if "unmarked" in form and not form.startswith("qx"):
                    error = [e0(life_table(data.take(row)))[0] - truth[row] for row in chosen]
                    yield pd.DataFrame({**about, "form": f"{form}, alone", "row": chosen, "error": error})


def scores(errors):
    size = errors.abs()
    return pd.Series(
        {
            "cases": len(size),
            "within or none, %": 100 * (1 - (size > TOLERANCE).mean()),
            "none, %": 100 * size.isna().mean(),
            "median error": size.median(),
            "worst": size.max(),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worst", type=int, default=10, help="How many of the worst cases to list.")
    worst, started = parser.parse_args().worst, time.process_time()
    found = pd.concat(cases(), ignore_index=True)
    for by in (["cut"], ["form", "cut"], ["file", "cut"], ["ages", "cut"]):
        print(found.groupby(by)["error"].apply(scores).unstack().round(2).to_string(), end="\n\n")
    print(found.loc[found["error"].abs().nlargest(worst).index].to_string(index=False))
    print(f"\n{len(found):,} tables in {time.process_time() - started:.0f} s of CPU time")
