"""Tied parameters and labelled models; and that all built models save, load, bootstrap and travel."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import prodemog
from prodemog import InputError, mixture
from support import as_an_older_file, estimates, line

ITALY = "example:italy-1960"
BELL = "import numpy as np\ndef bell(age, top, mode, s):\n    return top * np.exp(-np.log(age / mode) ** 2 / s**2)\n"


def two_sided(age, c=0.1, m=27, s1=6, s2=9):
    return c * np.exp(-(((age - m) / np.where(age < m, s1, s2)) ** 2))


def test_a_tie_gives_the_fit_of_the_function_written_with_it():
    data = prodemog.read(ITALY)
    best, covariance = optimize.curve_fit(
        lambda age, c, m, s1: two_sided(age, c, m, s1, 2 * s1), data.ages.middle, data["asfr"][0], (0.1, 27, 6)
    )
    fit = prodemog.fit(data, two_sided, set={"s2": "2*s1"}, bootstrap=40, errors="classical")
    table, errors = fit.table("parameters").set_index("parameter"), np.sqrt(np.diag(covariance))
    assert list(estimates(fit).values()) == pytest.approx([*best, 2 * best[2]], rel=1e-4)
    assert list(table["std_error"]) == pytest.approx([*errors, 2 * errors[2]], rel=1e-2)
    assert list(table.loc["s2", ["lower", "upper"]]) == pytest.approx(list(2 * table.loc["s1", ["lower", "upper"]]))
    assert line(fit, "statistics")["k"] == 3 and "s2 = 2*s1" in fit.formula


def test_a_tie_may_use_another_tie_a_held_value_and_a_setting():
    found = estimates(prodemog.fit(ITALY, "gamma", set={"c": "b/5", "b": "a*(29-origin)", "origin": 10}))
    assert (found["b"], found["c"]) == pytest.approx((19 * found["a"], 19 * found["a"] / 5))
    found = estimates(prodemog.fit(ITALY, "normal", set={"a": "57/2", "b": "a/5"}))
    assert (found["a"], found["b"]) == pytest.approx((28.5, 5.7))


def test_a_tie_holds_in_a_law_and_under_a_held_tfr():
    found = estimates(
        prodemog.fit(prodemog.read("example:italy-male-survivors", ages="30-90"), "makeham", set={"c": "10*a"})
    )
    assert found["c"] == pytest.approx(10 * found["a"])
    found = estimates(prodemog.fit(ITALY, "normal+normal", set={"c_2": "3*c_1"}, hold_tfr=True))
    assert found["c_1"] == pytest.approx(prodemog.read(ITALY)["asfr"].sum() / 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"set": {"a": "b", "b": "2*a"}}, "circle"),
        ({"set": {"a": "a+1"}}, "circle"),
        ({"set": {"a": "2*q"}}, "has no q"),
        ({"set": {"a": "2*"}}, "'2\\*' cannot be read"),
        ({"set": {"a": "age/b"}}, "cannot hold age"),
        ({"set": {"a": "-b"}}, "always outside the range of a"),
        ({"set": {"a": "b.real"}}, "only arithmetic"),
        ({"set": {"a": "b/30"}, "start": {"a": 1}}, "a is tied"),
        ({"set": {"origin": "b"}}, "origin must be a number"),
        ({"set": {"origin": "b"}, "free": "origin"}, "cannot be freed"),
    ],
)
def test_a_tie_that_cannot_be_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.fit(ITALY, "gamma", **options)


def test_one_model_enters_twice_under_two_labels(cli):
    table = cli.table(f"compare {ITALY} --models fixed=gamma,freed=gamma --free freed.origin").set_index("model")
    for label, alone in (("fixed", "gamma"), ("freed", "shifted-gamma")):
        assert table.loc[label, "loss"] == pytest.approx(line(prodemog.fit(ITALY, alone), "statistics")["loss"])
    assert "named twice" in cli.run(f"compare {ITALY} --models gamma,gamma").notices


@pytest.mark.parametrize(
    ("models", "cause"),
    [
        ("a=gamma,a=beta", "called a. Give each its own label"),
        ("a=gamma,a=gamma", "called a. Give each its own label"),
        ("gamma,gamma=beta", "called gamma"),
        ("a.b=gamma", "A dot divides"),
        ({1: "gamma"}, "The label 1"),
    ],
)
def test_a_label_that_cannot_be_is_refused(models, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.compare(ITALY, models)


@pytest.mark.parametrize("name", ["a+b.py", "a=b.py"])
def test_a_file_may_have_a_plus_or_an_equals_sign_in_its_name(cli, name):
    Path(name).write_text(BELL)
    models = f"{name},mine={name},{name}+normal"
    first = cli.table(f"compare {ITALY} --models {models} --save saved.json")
    assert set(first["model"]) == {"bell", "mine", "bell+normal"}
    pd.testing.assert_frame_equal(cli.table(f"load saved.json --model {name}"), first)


def built(**options):
    models = {"sb": stats.johnsonsb, "humps": mixture("gamma", stats.norm), "tied": "normal+normal", "gamma": "gamma"}
    data = prodemog.read("example:italy-fertility", select={"year": [1930, 1960]})
    return prodemog.compare(data, models, set={"tied.b_2": "2*b_1"}, bootstrap=20, **options)


def test_built_models_load_by_themselves(tmp_path, caplog):
    comparison = built()
    comparison.save(tmp_path / "saved.json")
    loaded = prodemog.load(tmp_path / "saved.json")
    for name in ("ranking", "parameters", "fitted"):
        pd.testing.assert_frame_equal(loaded.table(name), comparison.table(name))
    assert comparison.table("parameters")["lower"].notna().all() and "no longer" not in caplog.text


@pytest.mark.slow
def test_built_models_give_the_same_on_workers(caplog):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        pd.testing.assert_frame_equal(built(executor=executor).table("parameters"), built().table("parameters"))
    assert "Workers lost" not in caplog.text


def test_a_name_in_a_saved_file_is_never_a_file_to_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("open('ran', 'w').close()")
    prodemog.fit(ITALY, "scipy:norm+normal").save("saved.json")
    document = json.loads(Path("saved.json").read_text())
    for name in ("fertility.mine.py", "fertility.scipy:norm+mine.py"):
        document["model"]["parts"][0]["model"]["name"] = name
        Path("saved.json").write_text(json.dumps(document))
        with pytest.raises(InputError, match="Cannot load|cannot be evaluated"):
            prodemog.load("saved.json").rate(30)
    assert not Path("ran").exists()


def powered(age, top=0.1, middle=28, spread=8, power=2):
    return top * np.exp(-(np.abs((age - middle) / spread) ** power))


def closure(power):
    return lambda age, top=0.1, middle=28, spread=8: powered(age, top, middle, spread, power)


def named_closure(power):
    def curve(age, top=0.1, middle=28, spread=8):
        return powered(age, top, middle, spread, power)

    return curve


@pytest.mark.parametrize("make", [closure, named_closure, lambda power: partial(powered, power=power)])
def test_functions_of_one_name_each_get_their_own_fit_back(make, tmp_path):
    functions, path = [make(power) for power in (1.5, 2, 4)], tmp_path / "saved.json"
    comparison = prodemog.compare(ITALY, functions)
    comparison.save(path)
    assert comparison.table("ranking")["loss"].nunique() == 3
    for given in (functions, functions[::-1]):
        pd.testing.assert_frame_equal(prodemog.load(path, given).table("fitted"), comparison.table("fitted"))
    with pytest.raises(InputError, match="no longer gives the saved values"):
        list(prodemog.load(path, functions[:2]).fits.values())[2].rate(30)
    as_an_older_file(path)
    for some in (functions[:2], functions[1:]):
        with pytest.raises(InputError, match="No function that was given is that of"):
            prodemog.load(path, some)


def test_labelled_closures_and_their_mixture_get_their_own_fits_back(tmp_path):
    flat, sharp = named_closure(4), named_closure(2)
    models = {"flat": flat, "sharp": sharp, "both": mixture(sharp, flat)}
    comparison = prodemog.compare(ITALY, models)
    comparison.save(path := tmp_path / "saved.json")
    for given in (models, [sharp, flat]):
        pd.testing.assert_frame_equal(prodemog.load(path, given).table("fitted"), comparison.table("fitted"))
    with pytest.raises(InputError, match="No function that was given is that of sharp"):
        prodemog.load(as_an_older_file(path), flat)
