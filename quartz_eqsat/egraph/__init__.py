"""Equality saturation over windows. The only package that imports egglog."""
