"""Equivalence of concrete circuits."""
