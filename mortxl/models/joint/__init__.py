"""Models of several populations together. Each module lists its own in `MODELS`."""
