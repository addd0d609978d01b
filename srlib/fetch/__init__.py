"""Download other people's public data sets and turn them into a data folder."""
