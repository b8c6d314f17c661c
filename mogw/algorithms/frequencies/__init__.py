"""One file for each value of `freq_int`."""
