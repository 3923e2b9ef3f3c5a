"""Writing a new plugin's package."""

import difflib
import os
import re
from importlib.metadata import version
from pathlib import Path
from string import Template

from prodemog_core.errors import InputError, choose, notice
from prodemog_core.hooks import CONTRACT_VERSION
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.wording import option
from prodemog_registry.registry import KINDS, default_registry

_SUBJECTS = {
    "curve": ("fertility", "mortality"),
    "relational-link": ("mortality", "fertility"),
    "life-table-model": ("mortality",),
    "projector": ("population",),
    "forecaster": ("mortality", "fertility"),
}
_RESERVED = ("all", "contrib", "core", "plugins", "registry", "prodemog")


def new_plugin(
    name: str,
    *,
    kind: str = "curve",
    subject: str | None = None,
    directory: str | os.PathLike[str] = ".",
    by_age: bool = False,
) -> Path:
    """Write the package prodemog-NAME, with a working model and its tests, to a new folder NAME, and return that.

    With `by_age`, a projector starts as a cohort-component method, and not as one for totals.
    """
    if by_age and kind != "projector":
        raise InputError(f"{option(by_age=True)} is for a projector. Add {option(kind='projector')}, or leave it out.")
    usual = _SUBJECTS[choose("kind", kind, KINDS)]
    subject = subject or usual[0]
    is_other = kind == "curve" and subject not in (*usual, "population")
    if not is_other:
        choose(f"subject for a {kind}:", subject, usual)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"'{name}' cannot name a model. Use letters and digits joined by hyphens, as in my-curve.")
    rivals = [entry.model.name.lower() for entry in default_registry().search(kind) if entry.model.subject == subject]
    if name.lower() in (*_RESERVED, *rivals):
        raise InputError(f"The name {name} is taken. Choose another.")
    folder = Path(directory).expanduser() / name
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Choose another name, or another {option('directory')}.")
    stem = name.lower().removeprefix("prodemog-").replace("-", "_")
    words = {"name": name, "module": f"prodemog_{stem}", "distribution": f"prodemog-{stem.replace('_', '-')}"}
    words |= {"kind": kind, "subject": subject, "contract": str(CONTRACT_VERSION), "core": _suited_cores()}
    words |= {"measure": "asfr", "highest": "1"} if subject == "fertility" else {"measure": "mx", "highest": "np.inf"}
    model = f"{kind}-{subject}" if kind == "curve" else f"{kind}-ages" if by_age else kind
    if is_other:
        model, words = "curve-other", words | _about_another(subject)
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/prodemog_{stem}/__init__.py": "__init__.py",
        f"src/prodemog_{stem}/model.py": f"{model}.py",
        f"tests/test_{stem}.py": f"{model}-test.py",
        f"tests/test_{stem}_wheel.py": "wheel-test.py",
    }
    try:
        for target, source in files.items():
            text = (Path(__file__).with_name("templates") / f"{source}.template").read_text(encoding="utf-8")
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).write_text(Template(text).substitute(words), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from error
    return folder


def _suited_cores() -> str:
    """This release, and the later ones that keep its public names."""
    release = version("prodemog")
    return f">={release},<{int(release.partition('.')[0]) + 1}"


def _about_another(subject: str) -> dict[str, str]:
    """The template's words for a subject that another plugin brings, or that this one will."""
    imports = "AgeCurve, Parameter, hookimpl"
    if subject in SUBJECTS:
        declaration = f'SUBJECT = "{subject}"  # Another plugin brings it, so list that among the dependencies.'
        return {"measure": SUBJECTS[subject].measure, "declaration": declaration, "imports": imports}
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", subject):
        raise InputError(f"'{subject}' cannot name a subject. Use a word in lower case, such as labour.")
    if slip := difflib.get_close_matches(subject, SUBJECTS, n=1, cutoff=0.8):
        notice(f"Making a new subject, {subject}. For the existing one, write {option(subject=slip[0])}.")
    measure = f"{subject.replace('-', '_')}_rate"
    declaration = (
        "# `measure` is the heading of the column that the curves describe.\n"
        f'SUBJECT = Subject("{subject}", measure="{measure}", label="Rate of {subject}")'
    )
    return {"measure": measure, "declaration": declaration, "imports": imports.replace("hookimpl", "Subject, hookimpl")}
