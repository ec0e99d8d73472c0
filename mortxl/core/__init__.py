"""What every layer shares: errors, limits, cells, options and tables."""
