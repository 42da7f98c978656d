"""The experiments of Sun, Rachev, Fabozzi and Kalev (2009)."""
