"""Functions from a body to an equal body. The passes are made of these."""
