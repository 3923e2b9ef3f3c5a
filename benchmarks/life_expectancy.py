"""How near a law's life expectancy comes to that of the plain life table, under the Poisson loss.

python benchmarks/life_expectancy.py
"""

import numpy as np

import prodemog
from common import data_path

for name in ("deaths1.csv.gz", "deaths1_more.csv.gz"):
    data = prodemog.read(data_path(name), select={"year": "1950-2100"})
    plain = prodemog.life_table(data).table("summary")["e0"]
    for law in ("siler", "thiele", "heligman-pollard", "petr"):
        error = np.abs(prodemog.fit(data, law, loss="poisson").table("statistics")["e0"] - plain)
        print(
            f"{name:22}{law:18}{(error <= 0.5).mean():7.1%} of {len(data):,} within half a year (target 99%); "
            f"median {error.median():.3f}, worst {error.max():.2f}",
            flush=True,
        )
