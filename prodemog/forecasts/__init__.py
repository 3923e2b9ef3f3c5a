"""Forecasts of rates, their record on the past, and completed cohorts."""
