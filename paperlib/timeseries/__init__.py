"""ARMA-GARCH, mode decomposition, long memory and semi-Markov chains."""
