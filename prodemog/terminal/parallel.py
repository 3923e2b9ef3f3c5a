"""Spreading work over processes or a Dask cluster, and the progress bar."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from prodemog_core.errors import InputError, notice
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Standby

_QUIET_SECONDS = 0.7
_LONG_SECONDS, _MOST_UNASKED = 3.0, 16  # A process takes half a second to start, and 150 MB.
_MOST_ON_WINDOWS = 61  # It cannot wait on more processes at once.
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_DASK_LOGGERS = ("distributed", "tornado", "asyncio")


@contextmanager
def workers(executor: int | None = None, scheduler: str | None = None) -> Iterator[dict[str, Any]]:
    """The `executor` and `progress` arguments of a function, for so many processes or for a cluster."""
    if executor is not None and (scheduler or not 1 <= executor <= 256):
        raise InputError(
            f"{option('executor')} takes 1 to 256 processes, and cannot be used with {option('scheduler')}."
        )
    with ExitStack() as stack:
        stack.enter_context(_ending_in_order())
        stack.enter_context(_one_thread_each())
        pool = None
        if scheduler:
            pool = stack.enter_context(_cluster(scheduler))
        elif executor and executor > 1:
            pool = stack.enter_context(_processes(process_count(executor, sys.platform)))
        elif executor is None and _cores() > 1 and threading.current_thread() is threading.main_thread():
            pool = _CoresOnDemand(stack)
        yield {"executor": pool, "progress": stack.enter_context(_progress_bar()) if sys.stderr.isatty() else None}


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Our matrices are small, so threads of linear algebra only spin, on cores that processes could use."""
    from threadpoolctl import threadpool_limits

    if any(name in os.environ for name in _THREAD_COUNTS):
        yield
        return
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))  # For workers, and libraries that are loaded later.
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name in _THREAD_COUNTS:
            del os.environ[name]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _CoresOnDemand(Standby):
    """Processes that are started for work that is long. If it only proves so, it goes on here until they answer."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._began = stack, time.monotonic()
        self._pool: Executor | None = None

    def is_ready_for(self, pieces: int, is_long: bool) -> bool:
        if self._pool is None and pieces > 2 and (is_long or time.monotonic() - self._began > _LONG_SECONDS):
            with suppress(OSError, NotImplementedError):  # Some systems allow no processes.
                self._pool = self._stack.enter_context(_processes(min(_cores(), pieces, _MOST_UNASKED)))
                self._answer = self._pool.submit(int)
        return self._pool is not None and (is_long or self._answer.done())

    def submit(self, function: Any, /, *arguments: Any, **named: Any) -> Any:
        assert self._pool is not None
        return self._pool.submit(function, *arguments, **named)


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, so that workers are stopped and the terminal gets its cursor back."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    except Terminated:
        sys.exit(128 + signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, handler)


class Terminated(KeyboardInterrupt):
    """Not a SystemExit, which would be taken for a model's own call of exit()."""


def _terminate(number: int, frame: object) -> None:
    raise Terminated


def _end_with_parent() -> None:
    """In a worker: a parent that is killed outright cannot stop it, so it watches for that."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def process_count(asked: int, platform: str) -> int:
    if platform == "win32" and asked > _MOST_ON_WINDOWS:
        notice(f"Windows allows {_MOST_ON_WINDOWS} processes, so that many are used.")
        return _MOST_ON_WINDOWS
    return asked


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # Workers inherit the ignored Ctrl-C, so that this process alone answers it.
    handler, others = signal.signal(signal.SIGINT, signal.SIG_IGN), multiprocessing.active_children()
    try:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _end_with_parent)
        for _ in range(count):
            pool.submit(int)
    finally:
        signal.signal(signal.SIGINT, handler)
    try:
        yield pool
    finally:
        for child in set(multiprocessing.active_children()) - set(others):
            child.terminate()  # The results are in hand or unwanted, and some may still be starting.
        pool.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            option("scheduler") + ' needs Dask. Install it from the clone with: pip install ".[dask]"'
        ) from error
    with _silenced(_DASK_LOGGERS):
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
        try:
            yield client.get_executor(pure=False)
            if client.status != "running":
                notice(f"The Dask scheduler at {address} was lost, so the work was finished here.")
        finally:
            with suppress(OSError, CancelledError):  # The results are in hand, whatever became of the cluster.
                client.close()


@contextmanager
def _silenced(packages: Sequence[str]) -> Iterator[None]:
    """Dask logs a traceback for each connection that it loses, and gives each of its loggers a level of its own."""
    names = [*packages, *(name for name in logging.root.manager.loggerDict if name.partition(".")[0] in packages)]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = ("Fitting", progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, began = bar.add_task(""), time.monotonic()

    def update(done: int, total: int) -> None:
        if done == 0:
            bar.reset(task)  # The bootstrap follows the fits, at a pace of its own.
        bar.update(task, completed=done, total=total)
        if done < total and time.monotonic() - began > _QUIET_SECONDS:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
