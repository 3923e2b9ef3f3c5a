"""How often a fit with no help ends at the best believable loss that 50 random starts find.

    python benchmarks/optimum.py [SEED [MODEL ...]]

A parameter with a usual range is drawn from all over it, and kept within it. Any other is the fit's own first start,
thrown far off. Each random start runs to its own end, with none given up early.
"""

import sys

import numpy as np

import prodemog
from common import sample
from prodemog_core.fitting.starts import starts
from prodemog_core.search.multistart import drawn_points
from prodemog_core.solver.levenberg_marquardt import descend
from prodemog_registry import default_registry

RANDOM_STARTS = 50
# The distribution, the file, how many schedules, the ages, and how near counts as the best.
TRIALS = [
    ("prodemog", "asfr1.csv.gz", 300, None, 0.001),
    ("prodemog", "wpp_asfr5.csv.gz", 300, None, 0.001),
    ("prodemog", "deaths1.csv.gz", 200, "0-100", 0.01),
    ("prodemog-contrib", "asfr1.csv.gz", 200, None, 0.01),
    ("prodemog-contrib", "deaths1.csv.gz", 200, "0-100", 0.01),
]


def best_of_random_starts(fit, generator):
    best = np.full(len(fit.data), np.inf)
    for task in fit.tasks():
        copies = task.take(np.repeat(np.arange(len(task)), RANDOM_STARTS))
        first = starts(copies)[0]
        problem = copies.problem(first)
        point = problem.coordinates.point(first, len(copies))
        spread = np.where(problem.coordinates.log_scaled, 1.0, np.where(np.abs(point) > 10, 0.2, 0.7) * np.abs(point))
        thrown = problem.coordinates.inside(point + spread * generator.standard_normal(point.shape))
        is_ranged = np.array(
            [[bool(item.usual) and item.usual[0] > item.lower] for item in problem.coordinates.parameters]
        )
        thrown = np.where(is_ranged, drawn_points(problem.coordinates, generator, len(copies)), thrown)
        losses = descend(problem, thrown, np.arange(len(copies))).loss
        best[task.block.rows] = losses.reshape(-1, RANDOM_STARTS).min(axis=1)
    return best


def main(seed=0, *only):
    generator = np.random.default_rng(int(seed))
    for distribution, name, count, ages, tolerance in TRIALS:
        data = sample(name, count, int(seed), ages=ages)
        print(f"\n{distribution} on {count} schedules of {name}: fits within {tolerance:.1%} of the best loss")
        hits, loss = [], "log" if data.subject == "mortality" else None
        for entry in default_registry().search("curve", data.subject, distribution):
            if only and entry.model.name not in only:
                continue
            model = entry.model
            own_ages = data.between(model.from_age, min(model.to_age, 100)) if data.subject == "mortality" else data
            fit = prodemog.fit(own_ages, entry.model, loss=loss).record.fit
            excess = fit.statistics["loss"] / best_of_random_starts(fit, generator) - 1
            hits.append(excess <= tolerance)
            statuses = dict(zip(*np.unique(fit.estimates.status, return_counts=True), strict=True))
            tally = ", ".join(f"{number} {status}" for status, number in statuses.items())
            print(
                f"  {entry.model.name:24}{hits[-1].mean():8.1%}  worst {np.nanmax(excess):+8.2%}  {tally}", flush=True
            )
        if hits:
            print(f"  {'all':24}{np.mean(hits):9.2%} of {np.size(hits):,}")


if __name__ == "__main__":
    main(*sys.argv[1:])
