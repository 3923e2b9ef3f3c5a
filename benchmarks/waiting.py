"""How long a user waits for a command, as a ratio to importing numpy, scipy.special and pandas.

python benchmarks/waiting.py
"""

import os
import subprocess
import sys
import tempfile
import time

from common import data_path

ROUNDS = 5
IMPORTS = ["-c", "import numpy, scipy.special, pandas"]
COMPARE = ["-m", "prodemog", "compare"]


def seconds(arguments, cache):
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, env=os.environ | {"PRODEMOG_CACHE": cache}
    )
    return time.perf_counter() - began


def main(folder):
    one = f"{folder}/one.csv"
    choice = ["--select", "country=DNK", "--select", "sex=female", "--select", "year=2000", "--ages", "0-100"]
    seconds(["-m", "prodemog", "read", data_path("deaths1.csv.gz"), *choice, "--output", one], "off")
    database = [*COMPARE, data_path("asfr1.csv.gz"), "--output", f"{folder}/all.csv"]
    commands = {
        "the README's first command (target 2.7)": [*COMPARE, "example:italy-1960"],
        "all laws on one schedule of counts (target 3.7)": [*COMPARE, one],
        "all laws on one schedule of survivors (target 3.7)": [*COMPARE, "example:italy-male-survivors"],
        "all curves on 4,225 schedules (target 15)": database,
        "the same, with --jobs 1 (the default is to take 0.78 of this)": [*database, "--jobs", "1"],
    }
    for number, (name, arguments) in enumerate(commands.items()):
        cache = f"{folder}/cache-{number}"
        first = seconds(arguments, cache)
        # In turns, so that a busy moment slows both.
        rounds = [(seconds(IMPORTS, cache), seconds(arguments, cache)) for _ in range(ROUNDS)]
        imports, later = map(min, zip(*rounds, strict=True))
        print(
            f"{name}: first {first:.1f} s, then {later:.2f} s, {later / imports:.2f} times the imports' {imports:.2f} s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
