"""Stage 2: from a `Grid` to a `Table` with its title, header and body, and without its footer."""
