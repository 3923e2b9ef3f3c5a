"""Below how many births the Poisson loss chooses a better fertility curve than least squares does.

    python benchmarks/small_counts.py [SEED]

Births are drawn from known rates, and every model is ranked on them under each loss. For a true gamma curve, the figure
is how often a mixture wins. For real schedules it is the winner's distance from the true rates, under the Poisson loss
over that under least squares. The distance is itself a sum of squares, which gives least squares the advantage.
"""

import sys

import numpy as np
from scipy.stats import gamma

import prodemog
from common import sample
from prodemog_core import Ages, schedules

AGES, SAMPLES, LOSSES = Ages(np.arange(15, 51)), 200, ("squares", "poisson")
BIRTHS = (300, 1000, 2000, 3000, 5000, 10_000, 20_000, 50_000, 300_000)
MIXTURES = ("hadwiger-mixture", "peristera-kostaki-2")


def drawn(truth, births, seed):
    women = np.broadcast_to(births / truth.sum(axis=1, keepdims=True), truth.shape)
    counts = np.random.default_rng(seed).poisson(truth * women)
    return schedules(AGES, asfr=counts / women, births=counts, exposure=women)


def winners(data, loss):
    """Each schedule's best model, and its rates."""
    comparison = prodemog.compare(data, loss=loss)
    names = comparison.table("ranking").groupby("schedule")["model"].first().to_numpy()
    rates = {name: comparison.fits[name].rate(AGES.middle) for name in set(names)}
    return names, np.array([rates[name][row] for row, name in enumerate(names)])


def main(seed=0):
    real = sample("asfr1.csv.gz", SAMPLES, int(seed), ages="15-49")["asfr"]
    true_gamma = np.tile(1.8 * gamma.pdf(AGES.middle, 26, scale=1.1), (SAMPLES, 1))
    for births in BIRTHS:
        data = drawn(true_gamma, births, int(seed))
        mixtures = [np.isin(winners(data, loss)[0], MIXTURES).sum() for loss in LOSSES]
        data = drawn(real, births, int(seed))
        squares, poisson = (np.linalg.norm(winners(data, loss)[1] - real, axis=1) for loss in LOSSES)
        print(
            f"{births:7,} births: mixtures win {mixtures[0]} of {SAMPLES} by squares and {mixtures[1]} by Poisson; "
            f"on real rates Poisson has {np.median(poisson / squares):.2f} of the error, and is nearer on "
            f"{np.mean(poisson < squares):.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
