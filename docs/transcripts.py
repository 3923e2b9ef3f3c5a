"""Run a page's `console` blocks on a terminal, and put what they print into the page."""

import os
import pty
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
BORROWED = Path(__file__).parents[2] / "shared/data/fertility_methods"  # Real data that are not ours to ship.


def borrowed_files(page: str) -> list[str]:
    return [name for name in ("DEUTEasfrRRbo.txt", "malawi_2008.csv") if name in page]


def on_a_terminal(command: str, folder: Path) -> str:
    screen, terminal = pty.openpty()
    arguments, variables = (
        [sys.executable, "-m", *shlex.split(command)],
        os.environ | {"COLUMNS": "110", "TERM": "xterm"},
    )
    with subprocess.Popen(arguments, cwd=folder, env=variables, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:
            pass  # How Linux says that the command has ended.
    os.close(screen)
    if process.returncode:
        raise RuntimeError(f"{command} failed: {shown.decode()}")
    without_progress_bar = re.sub(r"\x1b.*\x1b\[[?\d]*\w", "", shown.decode(), flags=re.DOTALL)
    return "".join(f"{line.rstrip()}\n" for line in without_progress_bar.splitlines() if line)


def replayed(page: str, folder: Path) -> str:
    """A block that starts with `# NAME` is saved under that name in the folder, where the commands run."""

    def replay(block: re.Match[str]) -> str:
        language, text = block.groups()
        if file := re.match(r"# (\w+\.\w+)", text):
            (folder / file[1]).write_text(text, encoding="utf-8")
        if language == "console":
            commands = re.findall(r"^\$ (.*)", text, re.MULTILINE)
            text = "\n".join(f"$ {command}\n{on_a_terminal(command, folder)}" for command in commands)
        return f"```{language}\n{text}```"

    for name in borrowed_files(page):
        shutil.copy(BORROWED / name, folder)
    return BLOCK.sub(replay, page)
