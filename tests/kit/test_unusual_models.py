"""Sound models that are unlike ours pass the checks, and fail the right one once a bug is put into them."""

from pathlib import Path

import pytest

from kit.unusual.bugs import BUGS, TREND
from prodemog_core import InputError
from prodemog_registry import assert_conforms, check_plugin, checks_for, default_registry
from support import ROOT

pytestmark = pytest.mark.slow

UNUSUAL, CASES = Path(__file__).with_name("unusual"), ROOT / "tests" / "cases" / "plugins"
FILES = dict.fromkeys(bug[0].partition(":")[0] for bug in BUGS)
SOUND = [entry.model for file in FILES for entry in default_registry().matches(UNUSUAL / file)]


def outcome(model, check):
    (case,) = [each for each in checks_for(model) if each.check == check]
    return case.run()


@pytest.mark.parametrize("sound", SOUND, ids=lambda each: f"{each.kind} {each.name}")
def test_an_unusual_model_conforms(sound):
    assert_conforms(sound)


@pytest.mark.parametrize(("model", "check", "old", "new"), BUGS, ids=[f"{bug[0]} {bug[1]}" for bug in BUGS])
def test_a_bug_in_it_is_caught(tmp_path, model, check, old, new):
    file = model.partition(":")[0]
    source = (UNUSUAL / file).read_text()
    assert old in source
    (tmp_path / file).write_text(source.replace(old, new))
    found = outcome(f"{tmp_path}/{model}", check)
    assert found.status == "failed" and "could not run" not in found.message


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("drift_sign", TREND),
        ("survival_disagrees", "integral-matches-quadrature"),
        ("integral_ignores_setting", "integral-matches-quadrature"),
        ("migration_subtracted", "adds-migrants"),
        ("mutates_coefficients", "repeats"),
    ],
)
def test_a_strangers_bug_is_caught(name, check):
    assert outcome(CASES / f"{name}.py", check).status == "failed"


@pytest.mark.parametrize("name", ["sound_old_ages", "sound_murray_link"])
def test_a_strangers_sound_model_conforms(name):
    assert_conforms(CASES / f"{name}.py")


def test_to_refuse_every_case_is_a_failure(tmp_path):
    (tmp_path / "never.py").write_text((CASES / "sound_old_ages.py").read_text().replace("< 50", "< 500"))
    with pytest.raises(AssertionError, match="takes none of the ordinary cases"):
        assert_conforms(tmp_path / "never.py")


def test_a_check_is_waived_only_by_its_name_and_with_a_reason():
    faulty = CASES / "drift_sign.py"
    found = {each.check: each for each in check_plugin(faulty, waive={TREND: "It is a contrarian"})}
    assert (found[TREND].status, found[TREND].message) == ("waived", "It is a contrarian")
    assert "failed" not in [each.status for each in found.values()]
    for waive, message in [({TREND: " "}, "Say why"), ({"follows-a-trend": "No"}, f"Did you mean {TREND}")]:
        with pytest.raises(InputError, match=message):
            assert_conforms(faulty, waive=waive)
