"""ARMA-GARCH: the model, its estimation and its results."""
