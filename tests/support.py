"""Where the tests find their data, and how they run the product."""

import io
import json
import os
import re
import shlex
import site
import subprocess
import sysconfig
import venv
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.main import get_command

from prodemog.cli import main
from prodemog.cli.app import app
from prodemog_registry import default_registry

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of the shared data, which is not part of the project. The test is skipped where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def published(name):
    """One of the tables printed by Petrioli."""
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv")


def case(name):
    """One of the small inputs that once gave unbelievable numbers."""
    return ROOT / "tests" / "cases" / "numbers" / name


def model(name, kind="curve"):
    return default_registry().find(name, kind).model


def names(kind, subject=None, distribution=None):
    return [entry.model.full_name for entry in default_registry().search(kind, subject, distribution)]


def estimates(fit):
    """The parameters of a fit to one schedule."""
    return {name: values[0] for name, values in fit.parameters.items()}


def as_an_older_file(path):
    """Take out of a saved result what releases before format 4 did not put in."""
    document = json.loads(Path(path).read_text())
    for fit in document.get("fits", [document]):
        del fit["given"], fit["declared"]
    Path(path).write_text(json.dumps(document))
    return path


def line(result, table=None):
    """The only line of a table."""
    (row,) = result.table(table).to_dict("records")
    return row


COMMANDS = get_command(app).commands


def options_of(name):
    parts = getattr(COMMANDS[name], "commands", {name: COMMANDS[name]}).values()
    return {flag for part in parts for each in part.params for flag in each.opts}


def check_advice(command, said):
    """Every option that a line names is one of the command that was run, or of a command that the line names."""
    own = command.split()[0] if command else ""
    for line in said.splitlines() if own in COMMANDS and "Usage:" not in said else ():
        named = [name for name in COMMANDS if re.search(rf"prodemog {name}\b|\b{name} (--|command)", line)]
        known = set().union(*map(options_of, [own, *named]))
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", line)) <= known, f"{own} lacks an option in: {line}"
        assert set(re.findall(r"`prodemog ([a-z][a-z-]*)", line)) <= set(COMMANDS), line


class Terminal:
    def __init__(self, capsys, caplog):
        self.capsys, self.caplog, self.last = capsys, caplog, ""

    def run(self, command):
        self.caplog.clear()
        self.last = command
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(command))
        out, err = self.capsys.readouterr()
        check_advice(command, err + self.caplog.text)
        return SimpleNamespace(status=ending.value.code, out=out, err=err, notices=self.caplog.text)

    def table(self, command):
        done = self.run(f"{command} --format csv")
        assert done.status == 0, done.err
        return pd.read_csv(io.StringIO(done.out))

    def refusal(self, command):
        """The one line with which bad input ends."""
        done = self.run(command)
        assert (done.status, done.out, done.err.count("\n")) == (2, "", 1), done
        return done.err


class Environment:
    """A new virtual environment that sees prodemog and its dependencies, and nothing that a test installs elsewhere."""

    def __init__(self, folder):
        self.folder, home = folder / "work", folder / "environment"
        self.folder.mkdir()
        venv.create(home)
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
        (packages / "outer.pth").write_text(
            "".join(f"import site; site.addsitedir({each!r})\n" for each in site.getsitepackages())
        )
        for command in ("prodemog", "pip", "pytest"):
            script = home / "bin" / command
            script.write_text(f'#!/bin/sh\nexec "{home}/bin/python" -m {command} "$@"\n')
            script.chmod(0o755)
        # pip reads "0" here as "do not isolate", so that builds use the hatchling at hand and need no network.
        offline = {"PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_INDEX": "1"}
        self.variables = {**os.environ, **offline, "PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"}

    def run(self, script):
        command = ["bash", "-euo", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=self.folder, env=self.variables, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
        return done
