"""Warm starts that are kept between runs change the time, and nothing else."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import prodemog
from prodemog.curves import cache
from prodemog_core import FertilityCurve, Parameter
from prodemog_core.fitting import starts
from prodemog_core.search import warm_starts
from prodemog_core.search.fingerprints import fingerprint
from support import model, names

pytestmark = pytest.mark.slow

BELL = """
import numpy as np
POWER = 2
def away(age, mode, spread):
    return np.abs(age - mode) / spread
def rate(age, peak, mode, spread):
    return peak * np.exp(-away(age, mode, spread) ** POWER)
"""


def bell(source=BELL, **given):
    exec(source, given)
    return FertilityCurve(
        "bell", parameters=[Parameter(n, lower=0) for n in ("peak", "mode", "spread")], rate=given["rate"]
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A fit as a new process would make it: its table, and whether the specimens were solved."""
    monkeypatch.setenv("PRODEMOG_CACHE", str(tmp_path / "cache"))
    solved, solve = [], starts.solve_specimens
    monkeypatch.setattr(starts, "solve_specimens", lambda *given: solved.append(1) or solve(*given))

    def fit(curve, **options):
        solved.clear()
        monkeypatch.setattr(warm_starts, "_MEMORY", {})
        return prodemog.fit("example:italy-fertility", curve, **options).table().to_csv(), bool(solved)

    return fit


def test_a_second_run_solves_nothing_and_gives_the_same(run):
    table, is_solved = run(bell())
    assert is_solved and run(bell()) == (table, False)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (BELL.replace("POWER = 2", "POWER = 3"), {}),
        (BELL.replace("/ spread", "/ spread + (spread == 7.25)"), {}),
        (BELL, {"loss": "log"}),
        (BELL, {"bounds": {"mode": (20, 25)}}),
        (BELL, {"set": {"spread": 8}}),
    ],
)
def test_any_change_to_the_model_or_the_options_is_solved_anew(run, source, options):
    run(bell())
    assert run(bell(source), **options)[1]


def test_so_is_a_change_in_a_file_that_the_model_reads(run, tmp_path):
    source = BELL.replace("** POWER", f"** np.loadtxt({str(tmp_path / 'power')!r})")
    for power in "23":
        (tmp_path / "power").write_text(power)
        assert run(bell(source))[1]


def test_a_helper_in_another_module_is_followed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    digests = set()
    for power in (2, 2, 3):
        (tmp_path / "helping.py").write_text(f"def power(): return {power}")
        digests.add(fingerprint(bell(BELL.replace("** POWER", "** helping.power()") + "import helping").rate))
        del sys.modules["helping"]
    assert len(digests) == 2 and None not in digests


def test_a_model_whose_workings_cannot_be_known_is_not_kept(run, tmp_path):
    curve = bell(BELL.replace("** POWER", "** box.power"), box=type("Box", (), {"power": 2})())
    assert run(curve)[1] and run(curve)[1] and not (tmp_path / "cache").exists()


@pytest.mark.parametrize("name", names("curve"))
def test_the_workings_of_our_own_curves_are_known(name):
    assert fingerprint(model(name).formulas)


@pytest.mark.parametrize("harm", [lambda text: b"", lambda text: text[:-50], lambda text: text.replace(b"0.1", b"0.2")])
def test_a_damaged_entry_is_made_anew(run, tmp_path, harm):
    table, _ = run(bell())
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(harm(entry.read_bytes()))
    assert run(bell()) == (table, True) and run(bell()) == (table, False)


@pytest.mark.parametrize("place", ["off", "file/cache"])
def test_a_cache_that_is_off_or_unwritable_changes_nothing(run, tmp_path, monkeypatch, caplog, place):
    table, _ = run(bell())
    (tmp_path / "file").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PRODEMOG_CACHE", place)
    assert run(bell()) == run(bell()) == (table, True) and "cache" not in caplog.text
    assert sorted(each.name for each in tmp_path.iterdir()) == ["cache", "file"]


def test_it_is_bounded_and_no_reader_sees_half_an_entry(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_ENTRIES", 5)
    store, content = cache.Cache(), np.arange(5000).tolist()
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda n: store.put(str(n % 9), content) or store.get(str(n % 9)), range(90)))
    store.put("last", content)
    assert content in found and all(each in (content, None) for each in found)
    assert len(list((tmp_path / "cache").iterdir())) == 5
