"""The walk-forward loop, and the tests and scores of its forecasts."""
