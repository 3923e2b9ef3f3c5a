"""Results do not depend on where the work is done, or on whether a worker survives it."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import prodemog
from prodemog.terminal import parallel
from prodemog.terminal.parallel import process_count
from prodemog_core import FertilityCurve, Parameter

pytestmark = pytest.mark.slow

YEARS = prodemog.read("example:italy-fertility")


def work(models="beta,rayleigh,gamma", **options):
    result = prodemog.compare(YEARS, models, bootstrap=20, cross_validate=True, **options)
    return result.table().merge(result.table("parameters"))


def assert_same(first, second):
    # Some versions of numpy round the last bit according to where an array lies in memory.
    pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=0)


def assassin(marker):
    """A curve that kills the first worker to run it."""
    home = os.getpid()

    def rate(age, a, c):
        if os.getpid() != home and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return c * np.exp(-((age - a) ** 2) / 72)

    return FertilityCurve(
        "assassin", parameters=[Parameter("a"), Parameter("c")], rate=rate, initial=lambda m: {"a": m.mean, "c": 0.1}
    )


def test_threads_give_the_same_and_report_progress():
    calls = []
    with ThreadPoolExecutor(3) as threads:
        assert_same(work(executor=threads, progress=lambda *call: calls.append(call)), work())
    assert calls[:4] == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_a_killed_process_loses_nothing(tmp_path, caplog):
    models = [assassin(tmp_path / "killed"), "beta"]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(work(models, executor=pool), work(models))
    assert (tmp_path / "killed").exists() and "doing them here" in caplog.text


def test_jobs_give_the_same(cli):
    command = "compare example:italy-fertility --models beta,rayleigh --bootstrap 20 --table parameters"
    assert_same(cli.table(f"{command} --jobs 2"), cli.table(command))


def test_a_dask_cluster_gives_the_same_though_a_worker_is_killed(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    models = [assassin(tmp_path / "killed"), "beta"]
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster:
        with distributed.Client(cluster) as client:
            assert_same(work(models, executor=client.get_executor()), work(models))
        command = "compare example:italy-fertility --models prodemog"
        assert_same(cli.table(f"{command} --scheduler {cluster.scheduler_address}"), cli.table(command))
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_cleanly(tmp_path, jobs):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\nfrom prodemog_core import *\n"
        "def rate(age, c):\n    pathlib.Path('began').touch()\n    time.sleep(60)\n"
        "@hookimpl\ndef prodemog_curves():\n    return [FertilityCurve('slow', parameters=[Parameter('c')], "
        "rate=rate)]\n"
    )
    command = [
        "-m",
        "prodemog",
        "fit",
        "example:italy-fertility",
        "--model",
        "slow.py",
        "--output",
        "out.csv",
        "--jobs",
        jobs,
    ]

    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        [sys.executable, *command], cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal
    ) as run:
        while not (tmp_path / "began").exists() and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=30)[1]
    assert run.returncode == 130 and "Traceback" not in errors and not (tmp_path / "out.csv").exists()


STUCK = """
import os, pathlib, time
from prodemog_core import *
HOME = os.getpid()

def rate(age, c):
    if os.getpid() != HOME:
        pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
        time.sleep(60)
    return c / age

@hookimpl
def prodemog_curves():
    return [FertilityCurve(name, parameters=[Parameter("c")], rate=rate) for name in "ab"]
"""


def stuck_comparison(folder, *options):
    """A command whose workers are in the middle of their pieces."""
    (folder / "stuck.py").write_text(STUCK)
    command = ["-m", "prodemog", "compare", "example:italy-1960", "--models", str(folder / "stuck.py"), *options]
    run = subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    while not list(folder.glob("*.pid")) and run.poll() is None:
        time.sleep(0.05)
    return run


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_workers_end_with_their_parent(tmp_path, ending, status):
    with stuck_comparison(tmp_path, "--jobs", "2") as run:
        run.send_signal(ending)
        # The workers hold the same pipes, which therefore close only when the last of them has ended.
        errors = run.communicate(timeout=30)[1]
    assert run.returncode == status and "Traceback" not in errors


def test_a_lost_scheduler_costs_two_lines_and_no_result(tmp_path):
    pytest.importorskip("distributed")
    serve = (
        "import distributed, time\n"
        "cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol='tcp://', host='127.0.0.1', "
        "dashboard_address='127.0.0.1:0')\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "time.sleep(120)"
    )
    with subprocess.Popen([sys.executable, "-c", serve], stdout=subprocess.PIPE, text=True, cwd=tmp_path) as scheduler:
        try:
            run = stuck_comparison(tmp_path, "--scheduler", scheduler.stdout.readline().strip(), "--format", "csv")
        finally:
            scheduler.kill()
        table, errors = run.communicate(timeout=60)
    assert run.returncode == 0 and len(table.splitlines()) == 3
    assert "was lost, so the work was finished here" in errors and "Traceback" not in errors and "ERROR" not in errors


def test_windows_gets_no_more_processes_than_it_can_wait_on(caplog):
    assert [process_count(*case) for case in ((61, "win32"), (64, "linux"), (64, "win32"))] == [61, 64, 61]
    assert caplog.text.count("Windows allows 61") == 1


def test_a_long_bootstrap_is_announced_before_any_fit_and_a_short_one_is_not(caplog):
    class Begun(Exception):
        pass

    def stop(done, total):
        raise Begun

    many = {"age": YEARS.ages.start, "asfr": np.tile(YEARS["asfr"], (2500, 1))}
    with pytest.raises(Begun):
        prodemog.fit(many, "beta", bootstrap=100_000, progress=stop)
    assert re.search(r"2,000,000,000 refits: roughly [\d,]+ (hours|days) on one core and 48.0 GB", caplog.text)
    caplog.clear()
    prodemog.fit(YEARS, "beta", bootstrap=50)
    assert "refits" not in caplog.text


def test_long_work_takes_the_cores_unasked_and_short_work_does_not(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("prodemog.terminal.parallel._cores", lambda: 2)
    (tmp_path / "slow.py").write_text(
        "import os, pathlib, time\nfrom prodemog_core import *\nHERE = pathlib.Path(__file__).parent\n"
        "def initial(moments):\n    (HERE / f'{os.getpid()}.pid').touch()\n"
        "    time.sleep(0.3 * (len(list(HERE.glob('*.pid'))) == 1))\n    return {'c': 1}\n"
        "@hookimpl\ndef prodemog_curves():\n    return [FertilityCurve(f'm{n}', parameters=[Parameter('c')], "
        "rate=lambda age, c: c / age, initial=initial) for n in range(60)]\n"
    )
    short = cli.table(f"compare example:italy-1960 --models {tmp_path}/slow.py:m0,{tmp_path}/slow.py:m1")
    assert len(list(tmp_path.glob("*.pid"))) == 1
    long = cli.table(f"compare example:italy-1960 --models {tmp_path}/slow.py")
    assert len(list(tmp_path.glob("*.pid"))) > 1 and long["loss"].tolist() == [short["loss"][0]] * 60


def test_a_command_keeps_to_one_thread_and_leaves_the_environment_as_it_was(monkeypatch):
    for name in parallel._THREAD_COUNTS:
        monkeypatch.delenv(name, raising=False)
    with parallel.workers(1):
        assert {each["num_threads"] for each in threadpool_info()} <= {1}
        assert os.environ["OMP_NUM_THREADS"] == "1"
    assert "OMP_NUM_THREADS" not in os.environ
