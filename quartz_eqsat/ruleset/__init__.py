"""ECC sets and rules as values, and their file format."""
