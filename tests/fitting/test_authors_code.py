"""An author's code is run as Python would run it, and a fit depends on nothing that comes before or after it."""

import functools
import json
import math
import pickle
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import prodemog
from prodemog_core import FertilityCurve, InputError, Loss, Parameter
from prodemog_core.models.formulas import function_from
from prodemog_core.search import warm_starts
from support import ROOT, estimates

CASES = ROOT / "tests" / "cases" / "functions"
RATES = prodemog.read("example:italy-1960")
POWER = 2.0


def bell(age, top, mode, spread, power=None):
    return top * np.exp(-(np.abs(np.log(age / mode) / spread) ** (power or 2)))


def scipys(power=2):
    curve = functools.partial(bell, power=power)
    return optimize.curve_fit(curve, RATES.ages.middle, RATES["asfr"][0], [0.1, 28, 0.3])[0]


@pytest.mark.slow
def test_any_sequence_of_fits_gives_what_each_gives_alone(tmp_path, monkeypatch):
    laws = prodemog.read("example:italy-male-survivors", ages="30-90")
    curve, law = function_from("c*exp(-(age-m)/s-exp(-(age-m)/s))"), function_from("exp(a+b*age)+g")
    requests = [
        (RATES, curve, {"start": {"s": -5}}),
        (RATES, curve, {}),
        (RATES, curve, {"bounds": {"m": (30, 40)}, "set": {"s": 4}}),
        (RATES, curve, {"start": {"m": 20}, "hold_tfr": True}),
        (laws.take(np.array([0])), law, {"start": {"a": -3, "b": -1}}),
        (laws.take(np.array([0])), law, {}),
    ]

    def fitted(number):
        data, model, options = requests[number]
        return prodemog.fit(data, model, **options).table().to_csv()

    monkeypatch.setenv("PRODEMOG_CACHE", "off")
    alone = []
    for number in range(len(requests)):
        monkeypatch.setattr(warm_starts, "_MEMORY", {})
        alone.append(fitted(number))
    monkeypatch.setenv("PRODEMOG_CACHE", str(tmp_path))
    for order in [range(len(requests)), range(len(requests))[::-1]]:
        monkeypatch.setattr(warm_starts, "_MEMORY", {})
        assert [fitted(number) for number in order] == [alone[number] for number in order]


class Holder:
    power = None

    def curve(self, age, top, mode, spread):
        return bell(age, top, mode, spread, self.power)


def of_the_global(age, top, mode, spread):
    return bell(age, top, mode, spread, POWER)


def test_a_fit_keeps_the_function_as_it_was(monkeypatch):
    table, array, holder, module = {}, np.zeros(1), Holder(), types.ModuleType("settings")
    declared = [Parameter(name, lower=0) for name in ("top", "mode", "spread")]
    models = [
        lambda age, top, mode, spread: bell(age, top, mode, spread, power),
        lambda age, top, mode, spread: bell(age, top, mode, spread, table["power"]),
        lambda age, top, mode, spread: bell(age, top, mode, spread, module.power),
        lambda age, top, mode, spread: of_the_global(age, top, mode, spread),
        functools.partial(bell, power=array),
        holder.curve,
        FertilityCurve("declared", parameters=declared, rate=of_the_global),
    ]
    made = []
    for power in (2.0, 3.0):
        table["power"] = array[0] = holder.power = module.power = power
        monkeypatch.setitem(globals(), "POWER", power)
        made.append([prodemog.fit(RATES, model, start={"top": 0.1, "mode": 28, "spread": 0.3}) for model in models])
    for power, fits in zip((2, 3), made, strict=True):
        expected = bell(RATES.ages.middle, *scipys(power), power)
        for fit in [*fits, pickle.loads(pickle.dumps(fits[0]))]:
            np.testing.assert_allclose(fit.table("fitted")["fitted"], expected, atol=1e-5)
            np.testing.assert_allclose(fit.rate(RATES.ages.middle)[0], expected, atol=1e-5)


def test_and_its_loss():
    scale = 1.0
    fit = prodemog.fit(RATES, "gamma", loss=Loss("scaled", lambda observed, fitted: scale * (fitted - observed)))
    scale = 10.0
    assert fit.table("statistics")["loss"][0] == pytest.approx((fit.table("fitted")["residual"] ** 2).sum())


def test_a_change_that_no_copy_can_keep_out_is_an_error(monkeypatch):
    monkeypatch.setattr(Holder, "power", 2)
    fit = prodemog.fit(RATES, lambda age, top, mode, spread: bell(age, top, mode, spread, Holder.power))
    Holder.power = 3
    for use in (lambda: fit.rate([20]), lambda: fit.table("statistics")):
        with pytest.raises(InputError, match="no longer gives the rates"):
            use()


@pytest.mark.parametrize("name", ["with_dataclass", "with_sibling", "with_print"])
def test_a_file_loads_as_a_script_would_and_prints_aside(cli, name):
    done = cli.run(f"fit example:italy-1960 --model {CASES / name}.py --format json")
    assert [row["estimate"] for row in json.loads(done.out)] == pytest.approx(scipys(), 1e-4)
    assert ("draft 2" in done.err) == (name == "with_print")


def test_a_function_prints_aside_too(capsys):
    prodemog.fit(RATES, lambda age, top: print("called") or bell(age, top, 28, 0.3))
    printed = capsys.readouterr()
    assert not printed.out and "called" in printed.err


@pytest.mark.parametrize("imports", ["from powers import POWER\n{}", "{}\n    from powers import POWER"])
def test_each_folder_has_its_own_neighbours(tmp_path, imports):
    source = imports.format("def mine(age, top, mode, spread):")
    source = f"import numpy as np\n{source}\n    return top * np.exp(-abs(np.log(age / mode) / spread) ** POWER)\n"
    edits = [("first", 2), ("second", 3), *[("second", 4)] * imports.startswith("from")]
    for folder, power in edits:
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "mine.py").write_text(source)
        (tmp_path / folder / "powers.py").write_text(f"POWER = {power}")
        fit = prodemog.fit(RATES, tmp_path / folder / "mine.py")
        assert list(estimates(fit).values()) == pytest.approx(scipys(power), 1e-3)
    assert str(tmp_path / "first") not in sys.path


def test_a_file_with_neighbours_can_be_sent_to_a_worker():
    packed = pickle.dumps(prodemog.fit(RATES, CASES / "with_sibling.py"))
    prodemog.fit(RATES, CASES / "with_dataclass.py")
    assert "shapes" not in sys.modules and pickle.loads(packed).rate([scipys()[1]]) == pytest.approx(scipys()[0], 1e-4)


def by_position(age, top, mode, spread=0.3, label="unused", /):
    return bell(age, top, mode, spread)


def test_arguments_may_be_positional_only():
    assert list(estimates(prodemog.fit(RATES, by_position)).values()) == pytest.approx(scipys(), 1e-4)


@pytest.mark.slow
def test_vectorising_a_function_adds_no_calls(cli):
    calls = []

    def scalar(age, top, mode):
        calls.append(1)
        return top * math.exp(-((math.log(age / mode) / 0.3) ** 2))

    prodemog.fit(RATES, scalar)
    bare = len(calls)
    prodemog.fit(RATES, np.vectorize(scalar))
    assert len(calls) <= 2 * bare
    Path("mine.py").write_text("import numpy as np\n@np.vectorize\ndef mine(age, c): return c / age\n")
    assert cli.table("fit example:italy-1960 --model mine.py")["parameter"].tolist() == ["c"]


def test_a_formula_of_very_many_terms_is_refused_by_a_stated_limit():
    assert function_from("a*age" + "+1" * 290)(2.0, a=3.0) == 296
    for text in ("a*age" + "+1" * 480, "-" * 480 + "a*age", "2^" * 350 + "a*age"):
        with pytest.raises(InputError, match="300 terms"):
            function_from(text)
