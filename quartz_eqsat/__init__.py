"""A quantum circuit optimizer: proved rewrite rules and equality saturation."""
