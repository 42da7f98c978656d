"""The weighted-indexed semi-Markov chain."""
