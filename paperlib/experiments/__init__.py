"""Each paper's own simulations and special measures, one module per paper."""
