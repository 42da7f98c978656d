"""The models that enter a walk-forward backtest."""
