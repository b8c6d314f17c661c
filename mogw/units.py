"""Units. Energies are in Hartree everywhere but in reports."""

EV = 27.211386245988  # per Hartree, CODATA 2018
MB = 1e6  # bytes, as PySCF counts them
