"""Each module here lists its worksheet functions in `FUNCTIONS`."""
