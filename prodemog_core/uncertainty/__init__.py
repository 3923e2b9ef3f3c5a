"""Standard errors, the bootstrap and its intervals."""
