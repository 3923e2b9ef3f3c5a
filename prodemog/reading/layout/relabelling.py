"""The user's own texts for cells."""

from collections.abc import Iterable, Mapping

from prodemog.reading.labels import Labels, cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.numerals import DROPPED


def replacement(text: str, relabel: Mapping[str, str], report: Report) -> str:
    """The cell's new text, or the cell itself."""
    old = " ".join(text.split())
    if old not in relabel:
        return text
    report.relabelled.add(old)
    return relabel[old] or DROPPED


def relabelled(table: Table, columns: Iterable[int], relabel: Mapping[str, str], report: Report) -> Table:
    changed = {}
    for column in columns if relabel else ():
        cells = table.columns[column]
        cells = cells if isinstance(cells, Labels) else Labels.of(cells)
        texts = [cell_text(label) for label in cells.labels]
        new = [replacement(text, relabel, report) for text in texts]
        if new != texts:
            # The other cells stay as they are, since a number that is held as such has no decimal mark to misread.
            triples = zip(cells.labels, texts, new, strict=True)
            changed[column] = cells.renamed([label if text == given else given for label, text, given in triples])
    return table.with_columns(changed) if changed else table
