"""Smaller problems: fewer product functions in the screening, and fewer empty states."""
