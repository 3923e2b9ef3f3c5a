"""These tests set our figures beside published ones. With --validation-page they also write docs/validation.md."""

from pathlib import Path

import numpy as np
import pytest

INTRODUCTION = """# Validation

**Do the numbers agree with those printed, and with R's?** Each table sets theirs beside ours. Every figure is
asserted by a test, and this page is written by those tests:

```text
pytest tests/validation --validation-page docs/validation.md
```

The figures against R and the databases need the folder `shared` beside the clone; its data are not ours to ship. Where
a printed figure is a misprint, [For users of PRODEMOG](prodemog-3.md#where-we-differ-from-the-print) says so.
"""


class Record:
    def __init__(self, rows):
        self.rows = rows

    def __call__(self, label, reference, ours, within, relative=False):
        reference, ours = np.broadcast_arrays(np.asarray(reference, float), np.asarray(ours, float))
        gap = (np.abs(ours - reference) / (np.abs(reference) if relative else 1)).max()
        assert gap <= within, f"{label}: {ours} differs from {reference} by {gap}"
        if reference.size <= 5:
            self.rows.append(
                (
                    label,
                    *(
                        ", ".join(f"{value:.8g}" if each is reference else f"{value:.7g}" for value in each.flat)
                        for each in (reference, ours)
                    ),
                )
            )
        else:
            self.rows.append(
                (
                    label,
                    f"{reference.size:,} values",
                    f"differ by {max(gap, 1e-12):.1g} at most{', relatively' * relative}",
                )
            )

    def at_most(self, label, limit, ours, source="at most"):
        assert ours <= limit, f"{label}: {ours} is above {limit}"
        self.rows.append((label, f"{source} {limit:.7g}", f"{ours:.3g}" if source == "at most" else f"{ours:.7g}"))


@pytest.fixture(scope="session")
def sections(request):
    found = {}
    yield found
    if page := request.config.getoption("--validation-page"):
        text = INTRODUCTION
        for (heading, about), rows in found.items():
            text += f"\n## {heading.rstrip('.')}\n\n{about}\n\n| Figure | Reference | Ours |\n|---|---|---|\n"
            text += "".join(f"| {' | '.join(row)} |\n" for row in rows)
        Path(page).write_text(text, encoding="utf-8")


@pytest.fixture
def beside(request, sections):
    heading, _, about = request.module.__doc__.partition("\n")
    return Record(sections.setdefault((heading, about.strip()), []))
