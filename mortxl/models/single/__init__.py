"""Models of one population. Each module lists its own in `MODELS`."""
