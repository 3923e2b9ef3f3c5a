"""Stage 3: from a `Table` to an `Interpretation` of which columns are ages, keys and measures."""
