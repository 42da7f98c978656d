"""Choosing weights, and splitting a portfolio's risk among its assets."""
