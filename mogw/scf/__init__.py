"""Stage 0: from a structure file to a converged mean field in its ground state."""
