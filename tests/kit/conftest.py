import sys

import pytest

from prodemog_registry import default_registry


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out distributions as pip would, each with one entry point. One whose source is None is removed."""
    modules = []
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def lay_out(group="prodemog", version="1.0", **sources):
        for name, text in sources.items():
            (tmp_path / f"{name}.py").write_text(text or "")
            (info := tmp_path / f"{name}-0.dist-info").mkdir(exist_ok=True)
            (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            (info / "entry_points.txt").write_text(f"[{group}]\nentry = {name}\n" if text else "")
            modules.append(name)
            sys.modules.pop(name, None)
        monkeypatch.syspath_prepend(tmp_path)
        default_registry.cache_clear()

    yield lay_out
    default_registry.cache_clear()
    for name in modules:
        sys.modules.pop(name, None)
