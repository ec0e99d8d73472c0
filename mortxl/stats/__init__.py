"""Solvers, splines and time series. Nothing here knows of mortality."""
