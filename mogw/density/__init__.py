"""Ground-state quantities from the same response: correlation energies and the density matrix."""
