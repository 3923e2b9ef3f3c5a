import logging

import pandas as pd
import pytest

from prodemog.reading import read
from prodemog_core.errors import gathered_notices


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes as a file, and gives its path."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read_twice(tmp_path):
    """Reads, and requires the same schedules of the recipe that the reading saves."""

    def read_and_follow(source, **options):
        recipe = tmp_path / "saved.toml"
        data = read(source, save_recipe=recipe, **options)
        others = {name: options[name] for name in ("exposure", "tfr") if name in options}
        with gathered_notices(silent=True):
            again = read(source, recipe=recipe, **others)
        assert again.measure == data.measure
        pd.testing.assert_frame_equal(again.table(), data.table(), check_like=True)
        return data

    return read_and_follow


@pytest.fixture
def read_text(saved, read_twice):
    return lambda text, **options: read_twice(saved(text), **options)


@pytest.fixture
def notices():
    """The lines that the user has been told so far."""
    lines = []
    handler = logging.Handler()
    handler.emit = lambda record: lines.extend([record.getMessage()] * (not record.getMessage().startswith("Wrote ")))
    logging.getLogger("prodemog").addHandler(handler)
    yield lines
    logging.getLogger("prodemog").removeHandler(handler)


@pytest.fixture(autouse=True)
def _advice_in_flags(flags):
    pass
