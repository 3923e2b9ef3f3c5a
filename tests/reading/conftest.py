import logging

import pytest

from prodemog.reading import read


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes as a file, and gives its path."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read_text(saved):
    return lambda text, **options: read(saved(text), **options)


@pytest.fixture
def notices():
    """The lines that the user has been told so far."""
    lines = []
    handler = logging.Handler()
    handler.emit = lambda record: lines.append(record.getMessage())
    logging.getLogger("prodemog").addHandler(handler)
    yield lines
    logging.getLogger("prodemog").removeHandler(handler)


@pytest.fixture(autouse=True)
def _advice_in_flags(flags):
    pass
