"""Against R.

DemoTools 01.13.87 and MortalityLaws 2.1.2. DemoTools takes the last age as open and closes it with a Kannisto curve,
which moves the last closed group and e0 a little. It halves Myers's and Bachi's indexes, which are doubled here.
Laws are read at the middle of each year (`--reading middle`), which is MortalityLaws' definition.
Its Heligman-Pollard fit has the hump at age 10¹⁸⁶, so ours is made with the hump's usual ranges lifted.
"""

import pandas as pd
import pytest

import prodemog
from support import line, shared


def peer(name):
    return pd.read_csv(shared(f"peers/{name}.csv"))


@pytest.mark.parametrize(
    ("rates", "table", "ax"),
    [("abridged", "abridged_pas", "mid-interval"), ("abridged", "abridged_un", "greville"), ("single", "single", None)],
)
def test_life_tables(beside, rates, table, ax):
    theirs, label = peer(f"lt_{table}_ak"), f"Life table, {rates}, {ax or 'default'} ax"
    ours = prodemog.life_table(shared(f"peers/mx_{rates}_input.csv"), sex="female", ax=ax).table()
    exact = len(theirs) - (2 if ax == "greville" else 1)
    beside(f"{label}: qx", theirs["nqx"][:exact], ours["qx"][:exact], 1e-10, relative=True)
    beside(f"{label}: lx", theirs["lx"][: exact + 1], ours["lx"][: exact + 1], 1e-10, relative=True)
    if ax == "greville":
        beside(f"{label}: q at 95-99", round(theirs["nqx"][exact], 5), ours["qx"][exact], 0.005)
    beside(f"{label}: e0", round(theirs["ex"][0], 4), ours["ex"][0], 0.03)


@pytest.mark.parametrize(
    ("law", "file"),
    [("gompertz",) * 2, ("makeham",) * 2, ("kannisto",) * 2, ("siler",) * 2, ("heligman-pollard", "HP")],
)
def test_no_loss_is_above_the_references(beside, law, file):
    theirs = peer(f"fit_{file}_LF2").set_index("is_peer")
    ages, measure = (theirs["age_min"][1], theirs["age_max"][1]), "qx" if file == "HP" else "mx"
    # MortalityLaws puts Heligman-Pollard's hump at age 1e186, so only a fit with no usual ranges can be set beside it.
    lifted = dict.fromkeys("DEF", (None, None)) if file == "HP" else None
    ours = line(
        prodemog.fit(
            prodemog.read(shared("peers/mx_single_input.csv"), ages=ages, measure=measure),
            law,
            reading="middle",
            bounds=lifted,
        ),
        "statistics",
    )
    assert ours["n"] == ages[1] - ages[0] + 1
    beside.at_most(f"France 2000, {law}: log loss", theirs["loss"][1], ours["loss"], "MortalityLaws:")
    beside.at_most(
        f"France 2000, {law}: log loss", theirs["loss"][0] * (1 + 1e-9), ours["loss"], "best of many starts:"
    )


def test_heaping(beside):
    india = prodemog.read(shared("peers/pop_single_input.csv"))
    result, shares = prodemog.heaping(india), [f"pct{digit}" for digit in range(10)]
    beside("India 1971: Whipple", 100 * peer("whipple")["digits_0_5"][0], line(result)["whipple"], 1e-9)
    bachi = peer("bachi").query("pasex == 0").iloc[0]
    beside("Bachi", 2 * bachi["index"], line(result)["bachi"], 1e-9)
    beside("Bachi's digits", bachi[shares], result.table("digits")["bachi_percent"], 1e-9)
    for _, theirs in peer("myers").query("pasex == 1").iterrows():
        ages = f"{theirs['ageMin']:.0f}-{theirs['ageMax']:.0f}"
        result = prodemog.heaping(prodemog.read(india, ages=ages))
        beside(f"Myers, ages {ages}", 2 * theirs["index"], line(result)["myers"], 1e-9)
        if theirs["ageMin"] == 10:
            beside(f"Myers's digits, ages {ages}", theirs[shares], result.table("digits")["myers_percent"], 1e-9)
    for _, theirs in peer("myers").query("pasex == 0").iterrows():
        ages = f"{theirs['ageMin']:.0f}-{theirs['ageMax']:.0f}"
        found = line(prodemog.heaping(prodemog.read(india, ages=ages)))
        beside(f"Balanced Myers, ages {ages}", 2 * theirs["index"], found["myers_balanced"], 1e-9)


@pytest.mark.parametrize(
    ("method", "column"), [("sprague", "sprague"), ("beers", "beers_ord"), ("beers-modified", "beers_mod")]
)
def test_splitting(beside, method, column):
    ours = prodemog.graduate(shared("peers/pop_five_input.csv"), method).table()["population"]
    assert (ours >= 0).all()
    beside(f"Splitting by {method}, ages 0-89", peer("graduate")[column][:90], ours[:90], 1e-10, relative=True)


@pytest.mark.parametrize(
    ("method", "column"),
    [
        ("arriaga", "arriaga"),
        ("carrier-farrag", "carrier_farrag"),
        ("karup-king-newton", "kkn"),
        ("united-nations", "un"),
    ],
)
def test_smoothing(beside, method, column):
    ours = prodemog.smooth(shared("peers/pop_five_input.csv"), method).table()["population"]
    beside(f"Smoothing by {method}", peer("smooth_age_5")[column], ours, 1e-10, relative=True)
