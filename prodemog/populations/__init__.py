"""Projections, stable populations, censuses and diagrams."""
