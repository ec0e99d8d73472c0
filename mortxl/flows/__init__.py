"""Batch runs: data and settings in, a report out."""
