"""One curve on some schedules. It knows nothing of other curves."""
