"""Resynthesis of a circuit read as ZZ rotations between one-qubit runs.

`circuit` reads it, `fuse` and `blocks` shorten it, and `gauge` writes it in a gate set.
"""
