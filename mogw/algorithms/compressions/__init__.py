"""One file for each value of `compression`."""
