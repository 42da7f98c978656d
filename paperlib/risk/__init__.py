"""Risk measures, portfolios, walk-forward forecasts and backtests."""
