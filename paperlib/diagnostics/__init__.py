"""Goodness of fit and tests of serial dependence."""
