"""Where a fit starts: from the author's values, the specimens' optima, or at random."""
