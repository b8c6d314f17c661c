"""What the options choose between: each product basis, compression and frequency treatment."""
