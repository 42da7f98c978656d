"""Empirical mode decomposition, and volatility built on it."""
