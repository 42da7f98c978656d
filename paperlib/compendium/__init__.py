"""Runs the notebooks, records their exhibits and claims, and builds the book."""
