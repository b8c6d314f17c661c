"""The mogw command."""
