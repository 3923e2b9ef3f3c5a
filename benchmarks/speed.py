"""The speed targets, each as a ratio of two times taken in this run, on one core.

    python benchmarks/speed.py [EVERY]

The plain lmfit loop takes minutes. With EVERY it fits only every so-manyth schedule, and its time is scaled up.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time

import lmfit
import numpy as np

import prodemog
from common import data_path
from prodemog_core import Moments
from prodemog_core.models.calling import call
from prodemog_registry import default_registry

CURVES = [entry.model for entry in default_registry().search("curve", "fertility", "prodemog")]
# Run from a small process of its own, since a child's peak memory starts at its parent's.
MEASURED_RUN = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def timed(work, repeats=3):
    """The least of a few times, and the result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def bare_fits(curve, data):
    """A plain `lmfit.Model.fit` of each schedule from the curve's own start: the seconds, losses and starts."""
    settings = curve.values()
    model = lmfit.Model(curve.rate, independent_vars=["age", *settings])
    seconds, losses, starts = 0.0, np.full(len(data), np.inf), {}
    for block in data.blocks:
        age = block.ages.middle
        for row, rates in zip(block.rows, block["asfr"], strict=True):
            starts[row] = start = call(curve.initial, settings, Moments.of(age, rates))
            began = time.perf_counter()
            limits = {
                each.name: {"value": start[each.name], "min": each.lower, "max": each.upper}
                for each in curve.parameters
            }
            try:
                with np.errstate(all="ignore"):
                    losses[row] = model.fit(rates, model.make_params(**limits), age=age, **settings).chisqr
            except ValueError:
                pass  # lmfit gives up on a value that is not a number.
            seconds += time.perf_counter() - began
    return seconds, losses, starts


def losses_of(comparison):
    return np.array([fit.record.fit.statistics["loss"] for fit in comparison.fits.values()])


def whole_database(data, every):
    some = np.arange(0, len(data), every)
    bare = [bare_fits(curve, data.take(some)) for curve in CURVES]
    loop = sum(seconds for seconds, _, _ in bare) * len(data) / len(some)
    fits = len(CURVES) * len(data)
    print(
        f"plain lmfit loop: {loop:.1f} s for {fits:,} fits ({1e3 * loop / fits:.2f} ms each; "
        f"{len(some):,} schedules timed)"
    )
    seconds, _ = timed(lambda: prodemog.compare(data, CURVES).table())
    print(
        f"in process: {seconds:.2f} s ({1e6 * seconds / fits:.0f} µs a fit), "
        f"{loop / seconds:.0f} times the loop (target 80)"
    )
    seconds, megabytes = as_a_command(data.files[0], "--models", "prodemog")
    print(
        f"whole command: {seconds:.2f} s, {loop / seconds:.0f} times the loop (target 30); "
        f"peak {megabytes:.0f} MB (target 500)"
    )
    batch = prodemog.compare(data.take(some), CURVES)
    other = np.minimum(
        losses_of(prodemog.compare(data.take(some), CURVES, engine="lmfit")), [each for _, each, _ in bare]
    )
    near = losses_of(batch) <= 1.001 * other
    wrongly = (~near & np.array([fit.status == "converged" for fit in batch.fits.values()])).sum()
    print(
        "within 0.1% of the best of the lmfit engine and the plain loop: "
        f"{near.mean():.3%} of {near.size:,} (target 99.9%)"
    )
    print(
        f"  converged, but at another local minimum: {wrongly}; worst excess {(losses_of(batch) / other - 1).max():.3%}"
    )


def scaling(data):
    once, _ = timed(lambda: prodemog.compare(data, CURVES).table())
    tenfold = data.take(np.tile(np.arange(len(data)), 10))
    seconds, _ = timed(lambda: prodemog.compare(tenfold, CURVES).table(), repeats=1)
    print(f"ten times the schedules: {seconds / once:.1f} times the time (target 12)")
    reading, rates = timed(lambda: prodemog.read(data_path("wpp_mx5.csv.gz")))
    building, _ = timed(lambda: prodemog.life_table(rates).table())
    print(f"{len(rates):,} life tables: {building:.3f} s, {building / reading:.2f} times reading their file (target 1)")


def laws(data):
    """Each is timed once, so that learning from the specimens is included."""
    seventeen, _ = timed(lambda: prodemog.compare(data, CURVES).table())
    deaths = prodemog.read(data_path("deaths1.csv.gz"), ages="0-100")
    for law in ("thiele", "heligman-pollard"):
        seconds, _ = timed(lambda law=law: prodemog.fit(deaths, law, loss="log"), repeats=1)
        ratio = seconds / len(deaths) / (seventeen / len(CURVES) / len(data))
        print(f"{law}: {1e3 * seconds / len(deaths):.1f} ms a fit, {ratio:.0f} times one of the 17 (target 300)")
    seconds, megabytes = as_a_command(data.files[0])
    print(f"the default command, with all curves: {seconds:.1f} s; peak {megabytes:.0f} MB")


def as_a_command(*arguments):
    """The seconds and peak megabytes of the quickest of three runs of `compare`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "prodemog", "compare", *arguments, "--output", f"{folder}/all.csv"]
        runs = [subprocess.check_output([sys.executable, "-c", MEASURED_RUN, *command]) for _ in range(3)]
    return min(tuple(map(float, run.split())) for run in runs)


def one_fit(data):
    singles = [data.take(row) for row in range(0, len(data), 100)]
    ratios = {}
    for curve in CURVES:
        bare = ours = 0.0
        for one in singles:
            seconds, _, starts = min((bare_fits(curve, one) for _ in range(3)), key=lambda run: run[0])
            bare += seconds
            ours += timed(lambda one=one, curve=curve, start=starts[0]: prodemog.fit(one, curve, start=start))[0]
        ratios[curve.name] = ours, bare
    ours, bare = np.sum(list(ratios.values()), axis=0)
    worst = max(ratios, key=lambda name: np.divide(*ratios[name]))
    print(
        f"one fit: {ours / bare:.2f} times a bare lmfit fit (target 1.5); worst {worst}, "
        f"{np.divide(*ratios[worst]):.2f}"
    )


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rates = prodemog.read(data_path("asfr1.csv.gz"))
    whole_database(rates, int(sys.argv[1]) if sys.argv[1:] else 1)
    laws(rates)
    scaling(rates)
    one_fit(rates)
