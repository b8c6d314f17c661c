"""Stage 2: orbital products, as the three-index factor of the Coulomb integrals."""
