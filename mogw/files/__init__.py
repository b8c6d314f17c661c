"""Readers for the files that users bring. None of them evaluates what it reads."""
