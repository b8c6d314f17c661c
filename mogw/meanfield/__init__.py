"""Stage 1: a PySCF mean field, checked and turned into arrays."""
