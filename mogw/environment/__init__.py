"""Beyond the scalar molecule in vacuum: a solvent that responds, and spin-orbit coupling."""
