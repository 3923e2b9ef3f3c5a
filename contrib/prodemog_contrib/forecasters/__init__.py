"""Forecasters from the literature."""
