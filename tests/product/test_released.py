"""What an earlier release offered, and what it saved, still works."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import prodemog
from support import ROOT

RELEASED = ROOT / "tests/released"


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_a_released_result_keeps_its_own_values_also_when_saved_again(path, tmp_path, caplog):
    document = json.loads(path.read_text())
    fitted = pd.read_csv(RELEASED / "fitted.csv").query("file == @path.name")["fitted"]
    prodemog.load(path).save(tmp_path / "again.json")
    for result in (prodemog.load(path), prodemog.load(tmp_path / "again.json")):
        fits = result.fits.values() if "fits" in document else [result]
        for fit, stored in zip(fits, document.get("fits", [document]), strict=True):
            saved = {name: np.array(each, float) for name, each in stored["estimates"]["parameters"].items()}
            np.testing.assert_equal(fit.parameters, saved)  # A fit that failed has null for NaN.
            assert fit.status.tolist() == stored["estimates"]["status"]
            np.testing.assert_allclose(fit.table("statistics")["loss"], np.array(stored["loss"], float), rtol=1e-9)
        np.testing.assert_allclose(result.table("fitted")["fitted"], fitted, rtol=1e-9)
        assert all(len(result.table(name)) for name in result.tables if name != "cautions")
    assert "no longer give" not in caplog.text


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.ranking.csv")), ids=lambda path: path.stem)
def test_a_released_comparison_keeps_its_ranks_also_when_saved_again(path, tmp_path):
    released, saved = (
        pd.read_csv(path).select_dtypes("number").dropna(axis=1),
        path.with_suffix("").with_suffix(".json"),
    )
    prodemog.load(saved).save(tmp_path / "again.json")
    for comparison in (prodemog.load(saved), prodemog.load(tmp_path / "again.json")):
        ranking = comparison.table("ranking")
        assert ranking["model"].tolist() == pd.read_csv(path)["model"].tolist()
        np.testing.assert_allclose(ranking[released.columns].astype(float), released, rtol=1e-8)


def parts(line):
    """A name, and its arguments or flags."""
    if line.startswith("prodemog "):
        name = re.match(r"prodemog( [a-z][\w-]*)+", line)[0]
        return name, line[len(name) :].split()
    name, _, arguments = re.sub(r"\(Parameter\(.*?\)\), ", "LINE, ", line).partition("(")
    return name, arguments[:-1].split(", ") if arguments[:-1] else []


def test_nothing_released_is_taken_away():
    current = dict(map(parts, (ROOT / "tests/product/surface.txt").read_text(encoding="utf-8").splitlines()))
    for name, released in map(parts, (RELEASED / "surface.txt").read_text(encoding="utf-8").splitlines()):
        # An argument that was required may have gained a default.
        offered = {*current[name], *(argument.partition("=")[0] for argument in current[name])}
        assert offered >= set(released), name
        if "*" in released:
            assert current[name][: released.index("*")] == released[: released.index("*")], name


def test_this_release_has_a_version_of_its_own_and_its_upgrade_notes(cli, tmp_path):
    prodemog.fit("example:italy-1960", "gamma").save(tmp_path / "fit.json")
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert prodemog.__version__ == version == json.loads((tmp_path / "fit.json").read_text())["versions"]["prodemog"]
    assert version != json.loads((RELEASED / "v2-fit-groups.json").read_text())["versions"]["prodemog"]
    assert cli.run("--version").out == f"prodemog {version}\n"
    assert f"## {version}\n" in (ROOT / "docs/upgrading.md").read_text(encoding="utf-8")
