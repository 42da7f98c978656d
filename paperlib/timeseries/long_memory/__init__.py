"""Fractional noises, and estimators of the Hurst index."""
