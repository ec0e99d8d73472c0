"""What uses any model: fits, forecasts, simulation, backtests and capital."""
