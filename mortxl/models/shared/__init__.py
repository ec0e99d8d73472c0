"""The steps that models have in common."""
