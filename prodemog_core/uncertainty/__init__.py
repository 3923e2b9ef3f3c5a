"""Standard errors, and intervals by the bootstrap or the delta method."""
