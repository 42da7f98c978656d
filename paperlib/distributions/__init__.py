"""Probability laws under one contract."""
