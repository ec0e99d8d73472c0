"""Flows: data and settings in, a Report out. A module here with a `FLOW` is a button and a run."""
