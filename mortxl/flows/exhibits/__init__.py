"""The sheets of a fit and of a forecast, made in the same way for every model."""
