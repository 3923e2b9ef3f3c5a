from pathlib import Path

import pytest

import prodemog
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
    listed = environment.run("pytest -v -p no:cacheprovider -k 'not wheel'").stdout
    assert "test_it_passes[population.my-cohorts-keeps-a-stable-population] PASSED" in listed
    assert "test_it_passes[population.my-cohorts-adds-migrants] SKIPPED" in listed
    for name, key in names.items():
        assert len(environment.run(f"prodemog {USES[key].format(name)} --format csv").stdout.splitlines()) > 2


def test_the_wheel_has_the_data_files_and_its_test_misses_one_that_is_left_out(environment):
    folder = new_plugin("tabled", kind="relational-link", directory=environment.folder)
    model, project = folder / "src/prodemog_tabled/model.py", folder / "pyproject.toml"
    model.write_text(f"{model.read_text()}\nimport pathlib\npathlib.Path(__file__).with_name('a.csv').read_text()\n")
    model.with_name("a.csv").write_text("1")
    (folder / ".gitignore").write_text("*.csv")
    assert f'"prodemog>={prodemog.__version__},<' in project.read_text()
    environment.run("pytest -q tabled/tests/test_tabled_wheel.py")
    project.write_text(project.read_text().replace("artifacts =", "# artifacts ="))
    assert "FileNotFoundError" in environment.run("! pytest -q tabled/tests/test_tabled_wheel.py").stdout


def test_the_command_writes_the_package_and_never_over_a_folder(cli):
    assert cli.run("plugin new my-curve").out == "my-curve\n" and Path("my-curve/tests/test_my_curve.py").exists()
    assert "exists already" in cli.refusal("plugin new my-curve")


@pytest.mark.parametrize(
    ("arguments", "message"), [("../up", "cannot name"), ("gamma", "is taken"), ("x --kind law", "Unknown kind")]
)
def test_a_bad_request_is_refused(cli, arguments, message):
    assert message in cli.refusal(f"plugin new {arguments}")
