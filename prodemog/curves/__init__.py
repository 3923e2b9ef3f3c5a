"""Fitting and comparing curves."""
