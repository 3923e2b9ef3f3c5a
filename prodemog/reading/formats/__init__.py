"""Stage 1: from bytes to a `Grid` of cells."""
