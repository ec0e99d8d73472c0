"""Models fitted to the years up to an origin, and scored on the years after it."""
