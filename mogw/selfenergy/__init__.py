"""Stage 4: the correlation self-energy, always a sum over poles."""
