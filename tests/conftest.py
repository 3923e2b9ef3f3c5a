import os
import tempfile

import pytest
from hypothesis import settings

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


def pytest_addoption(parser):
    parser.addoption("--validation-page", help="Write the figures of tests/validation to this Markdown file.")


def pytest_make_parametrize_id(val, argname):
    # Archives hold the time at which they were made, and parallel workers must agree on the names of the tests.
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, caplog):
    """The command line, run in this process in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Terminal(capsys, caplog)


@pytest.fixture
def environment(tmp_path):
    return Environment(tmp_path)
