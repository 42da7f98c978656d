"""The experiments of D'Amico and Petroni (2018)."""
