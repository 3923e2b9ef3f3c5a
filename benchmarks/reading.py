"""CPU time and peak memory of reading 200,000 and 2,000,000 rows. Linear growth makes both ratios about 10.

Run `python benchmarks/reading.py`. Memory is what reading adds to the peak of a fresh process (Linux and macOS).
"""

import logging
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random
from typing import Any

from prodemog.reading import read

SIZES = (200_000, 2_000_000)
REPEATS = 3


def tidy_csv(rows: int, random: Random) -> Iterator[str]:
    yield "source,country,year,age,asfr,births,exposure"
    for row in range(rows):
        schedule, age = divmod(row, 40)
        rate, women = random.uniform(0, 0.1), random.uniform(1e4, 1e5)
        yield f"HFD,C{schedule // 100},{1900 + schedule % 100},{12 + age},{rate:.5f},{rate * women:.2f},{women:.2f}"


def hmd_life_tables(rows: int, random: Random) -> Iterator[str]:
    yield "Life tables (period 1x1), Females\tLast modified: 29 Nov 2022\n"
    yield "PopName  Year  Age        mx       qx      lx     ax"
    for row in range(rows):
        schedule, age = divmod(row, 100)
        if age == 0:
            level, alive = random.uniform(0.8, 1.6), 100_000.0
        rate, label = level * (0.0005 + 0.00003 * math.exp(0.095 * age)), f"{age}+" if age == 99 else age
        keys = f"C{schedule // 100}  {1900 + schedule % 100}  {label:<4}"
        yield f"{keys}  {rate:.5f}  {-math.expm1(-rate):.5f}  {alive:6.0f}  {random.uniform(0.4, 0.6):5.2f}"
        alive *= math.exp(-rate)


def eurostat_tsv(rows: int, random: Random) -> Iterator[str]:
    """A row here is one cell: the years run across."""
    labels = [*(f"Y{age}" for age in range(15, 50)), *(f"Y{age}-{age + 4}" for age in range(10, 35, 5))]
    yield "unit,age,geo\\TIME_PERIOD\t" + "\t".join(f"{year} " for year in range(1970, 2020))
    for label in labels:
        for country in range(rows // 50 // len(labels)):
            cells = (f"{random.uniform(0, 0.1):.5f} {random.choice(['', '', 'p'])}" for _ in range(50))
            yield f"NR,{label},C{country}\t" + "\t".join(cells)


def write(path: Path, layout: Callable[[int, Random], Iterator[str]], rows: int) -> None:
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in layout(rows, Random(0)))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path, options: dict[str, Any]) -> tuple[float, float]:
    logging.getLogger("prodemog").setLevel(logging.ERROR)
    read("example:italy-1960")
    before = peak_megabytes()
    start = time.process_time()
    read(path, **options)
    return time.process_time() - start, peak_megabytes() - before


def main() -> None:
    print(f"| Layout | {SIZES[0]:,} rows | {SIZES[1]:,} rows | Time ratio | Memory ratio |\n|---|---|---|---|---|")
    layouts = (
        ("Tidy CSV", tidy_csv, {}),
        ("HMD life tables", hmd_life_tables, {}),
        ("Eurostat TSV", eurostat_tsv, {"measure": "asfr"}),
    )
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder) / "table.txt"
        for name, layout, options in layouts:
            results = []
            for rows in SIZES:
                write(path, layout, rows)
                results.append(min(fresh.submit(measure, path, options).result() for _ in range(REPEATS)))
            small, large = results
            cells = " | ".join(f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in results)
            print(f"| {name} | {cells} | {large[0] / small[0]:.1f} | {large[1] / small[1]:.1f} |")


if __name__ == "__main__":
    main()
