"""The catalogue of data sets, the reader for users' files, and resampling."""
