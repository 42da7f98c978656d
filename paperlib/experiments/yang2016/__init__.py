"""The experiments of Yang, Chatpatanasiri and Sattayatham (2016)."""
