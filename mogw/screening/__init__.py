"""Stage 3: the screened interaction, on the imaginary axis or as real poles."""
