"""Builds the Jupyter Book from the written pages and the studies' runs."""
