"""Stage 4: from an `Interpretation` to `Rows` in standard units, joined to their exposure."""
