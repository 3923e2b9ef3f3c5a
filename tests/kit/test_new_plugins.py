from pathlib import Path

import pytest

from prodemog_registry import new_plugin

USES = {
    ("curve", "fertility"): "compare example:italy-1960 --models prodemog,{}",
    ("curve", "mortality"): "fit example:italy-male-survivors --ages 30-95 --model {}",
    ("relational-link", "mortality"): "link example:italy-survivors --link {} --base year=1961",
    ("relational-link", "fertility"): "link example:italy-fertility --link {} --base year=1930",
    ("life-table-model", "mortality"): "model-table {} --sex male --set e0=70",
    ("projector", "population"): "project {} --population example:italy-population --years 3",
    ("forecaster", "fertility"): "forecast example:italy-fertility --model {} --years 10",
    ("forecaster", "mortality"): "plugin check {}",
}


def test_a_plugin_of_each_kind_installs_passes_its_tests_and_works(environment):
    names = {f"my-{kind}-{subject}": (kind, subject) for kind, subject in USES}
    for name, (kind, subject) in names.items():
        new_plugin(name, kind=kind, subject=subject, directory=environment.folder)
    new_plugin("my-cohorts", kind="projector", directory=environment.folder, by_age=True)
    environment.run(f"pip install --no-deps ./my-cohorts ./{' ./'.join(names)}")
    assert "18 passed" in environment.run("pytest -q -p no:cacheprovider").stdout
    for name, key in names.items():
        assert len(environment.run(f"prodemog {USES[key].format(name)} --format csv").stdout.splitlines()) > 2


def test_the_command_writes_the_package_and_never_over_a_folder(cli):
    assert cli.run("plugin new my-curve").out == "my-curve\n" and Path("my-curve/tests/test_my_curve.py").exists()
    assert "exists already" in cli.refusal("plugin new my-curve")


@pytest.mark.parametrize(
    ("arguments", "message"), [("../up", "cannot name"), ("gamma", "is taken"), ("x --kind law", "Unknown kind")]
)
def test_a_bad_request_is_refused(cli, arguments, message):
    assert message in cli.refusal(f"plugin new {arguments}")
