import os
import tempfile

from prodemog.cli.app import COMMANDS
from prodemog.terminal.printing import Output

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests already run on every core.

import pytest
from hypothesis import settings

from prodemog_core.wording import addressing
from support import Environment, Terminal

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """A run has an empty cache of its own, which its workers and the commands that they start all share."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["PRODEMOG_CACHE"] = folder.name


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Each worker's share begins with some of the longest tests, so that none is left alone with one at the end."""
    longest = [item for item in items if "environment" in item.fixturenames or "a_transcript" in item.name]
    for item in longest:
        item.add_marker("slow")
    workers = getattr(config, "workerinput", {}).get("workercount", 1)
    items[:] = [item for item in items if item not in longest]
    share = (len(items) + len(longest)) // workers
    for worker in range(workers):
        items[worker * share : worker * share] = longest[worker::workers]


def pytest_addoption(parser):
    parser.addoption("--validation-page", help="Write the figures of tests/validation to this Markdown file.")


def pytest_make_parametrize_id(val, argname):
    # Archives hold the time at which they were made, and parallel workers must agree on the names of the tests.
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, caplog):
    """The command line, run in this process in an empty folder."""
    monkeypatch.chdir(tmp_path)
    terminal, emit = Terminal(capsys, caplog), Output.emit

    def emit_declared(output, result):
        # A table that the help leaves out would be refused before the work.
        for command in COMMANDS:
            if terminal.last.split()[:1] == [command.name] and command.tables:
                assert set(result.tables) <= set(command.tables)
                assert command.name == "fit" or all(name in command.help for name in result.figures)
        emit(output, result)

    monkeypatch.setattr(Output, "emit", emit_declared)
    return terminal


@pytest.fixture
def environment(tmp_path):
    return Environment(tmp_path)


@pytest.fixture
def flags():
    """Messages as the command line words them, for tests of which option a function advises."""
    with addressing(at_a_terminal=True):
        yield
