"""Optical excitations: the Bethe-Salpeter equation with a static W."""
