import json
from pathlib import Path

import pytest

import prodemog
from prodemog_core import AgeCurve, FertilityCurve, InputError, Parameter
from prodemog_registry import Registry, default_registry

PLUGIN = """
import numpy as np
from prodemog_core import FertilityCurve, Parameter, hookimpl

def rate(age, peak, mode, spread):
    return peak * np.exp(-((age - mode) / spread) ** 2)

@hookimpl
def {hook}():
    return [FertilityCurve("{name}", parameters=[Parameter(n, lower=0) for n in ("peak", "mode", "spread")], rate=rate)]
"""


def source(name="bell", hook="prodemog_curves"):
    return PLUGIN.format(name=name, hook=hook)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("raise RuntimeError('no licence')", "RuntimeError: no licence"),
        ("import sys; sys.exit(3)", "SystemExit"),
        (source(hook="prodemog_curve"), "Unknown hook 'prodemog_curve'"),
        (source().replace("@hookimpl", ""), "It has no hook"),
        (source().replace("return [F", "return [1, F"), "must return a list of curve models"),
        (source().replace("def rate(age,", "def rate(age, x,"), "'x', which is not declared"),
        (source() + "PRODEMOG_CONTRACT = 2", "made for contract version 2"),
        (source("gamma"), "fertility.gamma is also registered by prodemog"),
    ],
)
def test_a_broken_plugin_is_reported_and_harms_no_other(cli, install, text, error):
    install(aaa=text, zzz=source("sound"))
    done = cli.run("models")
    assert done.status == 0 and "of aaa is not available" in done.notices and error in done.notices
    assert cli.table("models --table problems")["distribution"].tolist() == ["aaa"]
    assert cli.table("compare example:italy-1960 --models sound,gamma")["status"].tolist() == ["converged"] * 2
    assert default_registry().find("gamma").plugin.distribution == "prodemog"
    assert cli.run("plugin check aaa").status == 1


def test_strangers_that_claim_one_name_both_lose_it_until_one_is_off(install, monkeypatch):
    install(one=source(), two=source())
    with pytest.raises(InputError, match="claimed by one and two. Choose with one:bell or two:bell"):
        default_registry().find("bell")
    default_registry().disable("one")
    assert default_registry().find("bell").plugin.distribution == "two"
    monkeypatch.setenv("PRODEMOG_DISABLE", "two, fertility.beta")
    default_registry.cache_clear()
    assert (
        default_registry().find("bell").plugin.distribution == "one"
        and "beta" not in prodemog.models().table()["name"].tolist()
    )


def test_a_disabled_plugin_is_not_even_imported(install):
    install(noisy="raise RuntimeError")
    assert Registry.installed(disable=["noisy"]).problems == []


def test_a_short_name_needs_the_subject():
    assert default_registry().find("gompertz", "curve", "mortality").model.full_name == "mortality.gompertz"
    with pytest.raises(InputError, match="fertility.gompertz .curve., mortality.gompertz"):
        default_registry().find("gompertz", "curve")
    with pytest.raises(InputError, match="petr is a mortality curve, but a fertility curve is needed"):
        prodemog.fit("example:italy-1960", "petr")


def test_search_and_the_catalogue(cli):
    assert cli.table("models --kind curve --subject mortality --distribution prodemog")["name"].tolist() == [
        "gompertz",
        "petr",
        "weibull",
    ]
    beta = next(each for each in json.loads(cli.run("models --catalogue").out)["models"] if each["name"] == "beta")
    assert (beta["parameters"][0]["lower"], beta["parameters"][0]["upper"], beta["settings"][1]["default"]) == (
        0,
        None,
        55,
    )


def test_every_model_is_an_entry_point_of_its_own_and_is_documented():
    for entry in default_registry().search():
        # A plugin that brings a subject keeps that subject's curves together.
        names = {model.name for model in entry.plugin.models}  # A forecaster may serve two subjects.
        assert len(names) == 1 or all(isinstance(model, AgeCurve) for model in entry.plugin.models)
        assert entry.model.description and entry.model.formula and entry.model.reference
        assert all(item.meaning for item in entry.model.declared.values())


def test_a_curve_in_one_file_is_used_by_its_path(cli):
    Path("my bell.py").write_text(source())
    losses = cli.table("compare example:italy-1960 --models 'prodemog,my bell.py'").set_index("model")["loss"]
    assert len(losses) == 18 and losses["bell"] == pytest.approx(losses["normal"])
    assert cli.run("plugin check 'my bell.py'").status == 0
    Path("bad.py").write_text("def (")
    assert "Cannot load bad.py. SyntaxError" in cli.refusal("fit example:italy-1960 --model bad.py")


def test_an_object_with_hooks_can_be_registered():
    from prodemog_core import hookimpl

    class Notebook:
        @hookimpl
        def prodemog_curves(self):
            return [FertilityCurve("flat", parameters=[Parameter("c")], rate=lambda age, c: c + 0 * age)]

    registry = Registry()
    registry.register(Notebook())
    assert [entry.model.name for entry in registry.search()] == ["flat"]


def about(subject, measure, name):
    declared = f'from prodemog_core import AgeCurve, Subject\nMINE = Subject("{subject}", measure="{measure}")\n'
    return declared + source(name).replace(f'FertilityCurve("{name}",', f'AgeCurve("{name}", subject=MINE,')


def bell(measure):
    return {"age": range(20, 60), measure: [0.5 * 2 ** -(((age - 39.5) / 10) ** 2) for age in range(20, 60)]}


def test_strangers_that_claim_one_subject_both_lose_it_until_one_is_off(install):
    install(one=about("work", "at_work", "first"), two=about("work", "employed", "second"))
    with pytest.raises(InputError, match="'first' from one is not available.*subject work is also registered by two"):
        default_registry().find("first")
    assert [each.distribution for each in default_registry().problems] == ["one", "two"]
    default_registry().disable("two")
    assert prodemog.compare(bell("at_work")).fits["first"].parameters["mode"] == pytest.approx(40)
    with pytest.raises(InputError, match="does not say what its values"):
        prodemog.compare(bell("employed"))


def test_packages_that_declare_a_subject_alike_share_it(install):
    install(one=about("work", "at_work", "first"), two=about("work", "at_work", "second"))
    assert list(prodemog.compare(bell("at_work")).fits) == ["first", "second"] and not default_registry().problems


def test_our_subject_keeps_its_name_against_a_package_and_a_script(install):
    install(one=about("nuptiality", "wed", "first"))
    assert "also registered by prodemog-contrib" in default_registry().problems[0].error
    script = {}
    exec(about("nuptiality", "in_union", "mine"), script)
    assert list(prodemog.compare(bell("in_union"), [*script["prodemog_curves"](), "all"]).fits) == ["mine"]
    assert list(prodemog.compare(bell("ever_married")).fits) == ["coale-mcneil", "hernes"]


def test_a_disabled_or_broken_plugin_leaves_no_subject_behind(install):
    install(one=about("work", "at_work", "first") + "raise RuntimeError")
    default_registry().disable("prodemog-contrib")
    for subject, measure in [("work", "at_work"), ("migration", "migration_rate")]:
        with pytest.raises(InputError, match="Unknown subject"):
            prodemog.models(subject=subject)
        with pytest.raises(InputError, match="does not say what its values"):
            prodemog.fit(bell(measure), "gamma")
