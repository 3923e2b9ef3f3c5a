"""Sound models that are unlike ours pass the checks, and fail the right one once a bug is put into them."""

from pathlib import Path

import pytest

from prodemog_core import InputError
from prodemog_registry import assert_conforms, check_plugin, checks_for, default_registry
from support import ROOT

pytestmark = pytest.mark.slow

UNUSUAL, CASES = Path(__file__).with_name("unusual"), ROOT / "tests" / "cases" / "plugins"
SOUND = [entry.model for file in sorted(UNUSUAL.glob("*.py")) for entry in default_registry().matches(file)]
TREND, CLOSED, NAMED = "follows-a-steady-trend", "closed-forms-match-the-link", "figures-are-as-named"
BUGS = [
    ("curves.py:triangle", NAMED, "return top *", "return 2 * top *"),
    ("curves.py:triangle", "reads-its-settings", "(last - age) / (last - peak)", "(46 - age) / (46 - peak)"),
    ("curves.py:triangle", "repeats", "    return top *", "    age -= 0.5\n    return top *"),
    ("curves.py:cut-bell", NAMED, "** 2) / 2) / area", "** 2)) * 2**0.5 / area"),
    ("curves.py:two-tails", "integral-matches-quadrature", "else ndtr(z)", "else ndtr(z / 2**0.5)"),
    ("curves.py:two-tails", NAMED, "(age - middle)", "(age - 2 - middle)"),
    ("curves.py:modal-makeham", "integral-matches-quadrature", "-c * age - ", "-"),
    ("curves.py:childhood", "integral-matches-quadrature", "a / (age + b)", "a / (age + 2 * b)"),
    ("curves.py:levelling", "components-add-up", "(background(age, c) + ", "(2 * background(age, c) + "),
    ("links.py:probit", CLOSED, '(base["a"] - target["a"])', '(target["a"] - base["a"])'),
    ("links.py:probit", CLOSED, '"b": base["b"] / b,', '"b": base["b"] * b,'),
    ("links.py:probit", CLOSED, 'base["c"] if tfr is None else tfr', 'base["c"]'),
    ("links.py:probit", CLOSED, '{"fertility.normal": between', '{"normal": between'),
    ("links.py:aranda", "inverts", "** (-1 / power)", "** -2.5"),
    ("links.py:yearly-odds", "inverts", " ** np.diff(age)))\n", "))\n"),
    ("links.py:epidemic", "takes-groups", "(age - 35)", "(np.arange(len(age)) - 35)"),
    ("life_tables.py:women", NAMED, "interp(e0,", "interp(e0 - 5,"),
    ("life_tables.py:two-sexes", "men-die-sooner", '1.2 if sex == "male"', '1.2 if sex == "Male"'),
    ("life_tables.py:regional", NAMED, "np.append(q0,", "np.append(q0 * RISK[sex],"),
    ("life_tables.py:regional", "finite-and-survivors-never-rise", '"north": np', '"North": np'),
    ("life_tables.py:paired", "men-die-sooner", '"both": 1.0', '"both": 2.05'),
    ("life_tables.py:paired", "first-parameter-sets-the-level", "(70 - e0)", "abs(60 - e0)"),
    ("life_tables.py:proportional", "follows-its-base", "base.ages.start - 50", "np.arange(len(base.ages)) - 50"),
    ("projectors.py:linear", TREND, "(dates[-1] - dates[0]) if", "(len(dates) - 1) if"),
    ("projectors.py:linear", "fits-what-it-reports", '{"gain": gain}', '{"gain": 5 * gain}'),
    ("projectors.py:fading", TREND, "size[-1] / size[-2]", "size[-2] / size[-1]"),
    ("projectors.py:held", "starts-from-the-population", "years + 1, size[-1]", "years + 1, size[0]"),
    ("projectors.py:cohorts", "adds-migrants", "ratios[number] + moves[number] / 2", "ratios[number]"),
    ("projectors.py:cohorts", "adds-migrants", 'own["migration"])', 'own["migration"].clip(min=0))'),
    ("projectors.py:cohorts", "adds-migrants", 'own["migration"])', 'own["migration"])[:, ::-1]'),
    ("projectors.py:cohorts", "takes-the-sex-ratio", 'sex_ratio["sex_ratio"][0, 0]', "1.05"),
    ("projectors.py:cohorts", "follows-its-assumptions", "births[number] @", "births[0] @"),
    ("projectors.py:leslie", "follows-its-assumptions", "ratios[number] +", "ratios[max(number - 1, 0)] +"),
    ("forecasters.py:regression", TREND, "np.minimum(slopes, 0)", "-slopes"),
    ("forecasters.py:regression", TREND, "np.minimum(slopes, 0)", "slopes[::-1]"),
    ("forecasters.py:regression", TREND, "[past.step - 1 :: past.step]", "[:steps]"),
    ("forecasters.py:pensioners", TREND, "np.arange(1, steps + 1)[:, None]", "np.arange(steps)[:, None]"),
    ("forecasters.py:pensioners", TREND, "np.arange(1, steps + 1)[:, None]", "np.arange(2, steps + 2)[:, None]"),
    ("forecasters.py:pensioners", TREND, " / each.step", ""),
    ("forecasters.py:pensioners", "keeps-the-age-pattern", "past.log_rates[-1] + years_a", "peers[0].log_rates[-1] + years_a"),
    ("forecasters.py:by-periods", "takes-rates-alone", " or past.exposure is None", " or not past.exposure.any()"),
]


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
