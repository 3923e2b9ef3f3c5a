"""Least squares on many columns at once. It knows nothing of curves, ages or subjects."""
